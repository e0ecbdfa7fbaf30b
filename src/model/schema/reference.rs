//! A schema as Markdown: one table of keys for each section.

use serde_json::Value;

/// A table of the TOML file.
struct Section<'a> {
    /// Such as `report.NAME.table`; empty for the top level.
    path: String,
    /// It is written in `[[double brackets]]`.
    is_repeated: bool,
    schema: &'a Value,
}

/// The sections of a schema from [`super::of`], each under a heading of the second level.
pub fn reference(schema: &Value) -> String {
    let mut sections = Vec::new();
    gather(schema, String::new(), false, &mut sections);

    let mut parts = Vec::new();
    for (index, section) in sections.iter().enumerate() {
        parts.push(format!("## {}", section.heading()));
        let has_the_same_keys = |other: &&Section| other.schema["properties"] == section.schema["properties"];
        parts.push(match sections[..index].iter().find(has_the_same_keys) {
            Some(earlier) => format!("The same keys as [{}](#{}).", earlier.heading(), earlier.anchor()),
            None => section.table(),
        });
    }
    parts.join("\n\n")
}

fn gather<'a>(schema: &'a Value, path: String, is_repeated: bool, sections: &mut Vec<Section<'a>>) {
    if let Some(keys) = schema["properties"].as_object() {
        sections.push(Section { path: path.clone(), is_repeated, schema });
        for (key, inner) in keys {
            let below = if path.is_empty() { key.clone() } else { format!("{path}.{key}") };
            gather(inner, below, false, sections);
        }
    } else if schema["additionalProperties"].is_object() {
        gather(&schema["additionalProperties"], format!("{path}.NAME"), false, sections);
    } else if schema["items"].is_object() {
        gather(&schema["items"], path, true, sections);
    } else if let Some(first) = schema["anyOf"].get(0) {
        gather(first, path, is_repeated, sections);
    }
}

impl Section<'_> {
    fn heading(&self) -> String {
        if self.path.is_empty() {
            "Top level".to_owned()
        } else if self.is_repeated {
            format!("`[[{}]]`", self.path)
        } else {
            format!("`[{}]`", self.path)
        }
    }

    fn anchor(&self) -> String {
        self.path.to_lowercase().replace('.', "")
    }

    fn table(&self) -> String {
        let required = self.schema["required"].as_array().map_or(&[][..], Vec::as_slice);
        let mut lines = vec!["| Key | Type | Description |".to_owned(), "|---|---|---|".to_owned()];
        for (key, schema) in self.schema["properties"].as_object().into_iter().flatten() {
            let mut description = schema["description"].as_str().unwrap_or_default().replace('|', "\\|");
            if required.iter().any(|name| name == key) {
                description += " Required.";
            }
            lines.push(format!("| `{key}` | {} | {description} |", type_name(schema)));
        }
        lines.join("\n")
    }
}

fn type_name(schema: &Value) -> String {
    if let Some(title) = schema["title"].as_str() {
        return title.to_owned();
    }
    let choices: Vec<String> = if let Some(words) = schema["enum"].as_array() {
        words.iter().filter_map(Value::as_str).map(|word| format!("`{word}`")).collect()
    } else if let Some(choices) = schema["anyOf"].as_array() {
        if let [one, list] = &choices[..]
            && list["items"] == *one
            && list["maxItems"].is_null()
        {
            return format!("{}, or a list", type_name(one));
        }
        choices.iter().map(type_name).collect()
    } else if let Some(types) = schema["type"].as_array() {
        types.iter().map(|name| plain_type_name(name, schema)).collect()
    } else {
        vec![plain_type_name(&schema["type"], schema)]
    };
    match choices.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => choices.concat(),
    }
}

/// TOML's word for one of JSON's types.
fn plain_type_name(json_type: &Value, schema: &Value) -> String {
    let entries = &schema["additionalProperties"];
    match json_type.as_str() {
        Some("string") => "text".to_owned(),
        Some("object") if entries.is_object() => format!("{} for each name", type_name(entries)),
        Some("object") => "table".to_owned(),
        Some("array") => match schema["maxItems"].as_u64() {
            Some(length) => format!("list of {length} ({})", type_name(&schema["items"])),
            None => format!("list ({})", type_name(&schema["items"])),
        },
        Some(other) => other.to_owned(),
        None => "any value".to_owned(),
    }
}
