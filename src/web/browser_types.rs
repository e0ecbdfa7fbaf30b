//! The API as TypeScript declarations, made from its OpenAPI description. `tsc` checks the pages against them.

use std::fs;
use std::path::Path;

use serde_json::{Map, Value, json};

const FILE: &str = "src/web/assets/api-types.d.ts";
const UPDATE: &str = "SPOOLGATE_UPDATE=1 cargo test --lib browser_types";

fn declarations(api: &Value) -> String {
    let mut text = format!("// Generated from the Rust types by `{UPDATE}`.\n");
    for (name, schema) in api["components"]["schemas"].as_object().unwrap() {
        text += &format!("\n{}export type {name} ={};\n", comment(&schema["description"]), definition(schema));
    }
    let mut routes = String::new();
    for (path, methods) in api["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            let line = format!("{} {}", method.to_uppercase(), path.trim_start_matches("/api/v1"));
            routes += &format!("{}\"{line}\": {};\n", comment(&operation["summary"]), route(operation));
        }
    }
    format!("{text}\n/** What each route takes and gives. */\nexport type Routes = {};\n", block(&routes))
}

fn route(operation: &Value) -> String {
    let mut keys = Map::new();
    for parameter in operation["parameters"].as_array().unwrap() {
        if parameter["in"] == "query" {
            keys.insert(parameter["name"].as_str().unwrap().to_owned(), parameter["schema"].clone());
        }
    }
    let query = if keys.is_empty() { "never".to_owned() } else { object(&json!({ "properties": keys })) };
    let body = content(&operation["requestBody"], "never");
    let answer = content(&operation["responses"]["200"], "void");
    block(&format!("query: {query};\nbody: {body};\nanswer: {answer};\n"))
}

/// The type of what a request or a response carries.
fn content(message: &Value, if_absent: &str) -> String {
    if message.is_null() {
        return if_absent.to_owned();
    }
    match message["content"].get("application/json") {
        Some(json) => type_of(&json["schema"]),
        None => "Blob".to_owned(),
    }
}

/// What follows the `=`. An enum gets a line for each of its values, so that they keep their descriptions.
fn definition(schema: &Value) -> String {
    let Some(variants) = schema["oneOf"].as_array() else { return format!(" {}", type_of(schema)) };
    let mut lines = String::new();
    for variant in variants {
        lines += &format!("{}| {}\n", comment(&variant["description"]), type_of(variant));
    }
    format!("\n{}", indented(&lines).trim_end())
}

fn type_of(schema: &Value) -> String {
    assert!(schema.get("allOf").is_none() && schema.get("prefixItems").is_none(), "no TypeScript yet for {schema}");
    if let Some(target) = schema["$ref"].as_str() {
        return target.trim_start_matches("#/components/schemas/").to_owned();
    }
    if let Some(constant) = schema.get("const") {
        return constant.to_string();
    }
    let alternatives: Vec<String> = if let Some(values) = schema["enum"].as_array() {
        values.iter().map(Value::to_string).collect()
    } else if let Some(variants) = schema["oneOf"].as_array().or(schema["anyOf"].as_array()) {
        variants.iter().map(type_of).collect()
    } else if let Some(kinds) = schema["type"].as_array() {
        kinds.iter().map(|kind| type_of_kind(kind, schema)).collect()
    } else {
        vec![type_of_kind(&schema["type"], schema)]
    };
    alternatives.join(" | ")
}

fn type_of_kind(kind: &Value, schema: &Value) -> String {
    match kind.as_str() {
        None => "unknown".to_owned(),
        Some("integer") => "number".to_owned(),
        Some("array") => format!("Array<{}>", type_of(&schema["items"])),
        Some("object") => object(schema),
        Some(same_in_typescript) => same_in_typescript.to_owned(),
    }
}

fn object(schema: &Value) -> String {
    let Some(properties) = schema["properties"].as_object() else {
        return format!("Record<string, {}>", type_of(&schema["additionalProperties"]));
    };
    let mut lines = String::new();
    for (name, property) in properties {
        let is_required = schema["required"].as_array().is_some_and(|names| names.contains(&json!(name)));
        let mark = if is_required { "" } else { "?" };
        lines += &format!("{}{name}{mark}: {};\n", comment(&property["description"]), type_of(property));
    }
    block(&lines)
}

fn comment(description: &Value) -> String {
    match description.as_str() {
        Some(text) => format!("/** {} */\n", text.replace("*/", "*\\/").replace('\n', "\n * ")),
        None => String::new(),
    }
}

fn block(lines: &str) -> String {
    format!("{{\n{}}}", indented(lines))
}

fn indented(lines: &str) -> String {
    lines.lines().map(|line| format!("  {line}\n")).collect()
}

#[test]
fn the_pages_are_checked_against_the_present_api() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(FILE);
    let wanted = declarations(&crate::web::api::description());
    if std::env::var_os("SPOOLGATE_UPDATE").is_some() {
        fs::write(&path, &wanted).unwrap();
    }
    let is_current = fs::read_to_string(&path).unwrap() == wanted;
    assert!(is_current, "{FILE} is out of date; run `{UPDATE}`");
}

#[test]
fn a_key_that_may_be_absent_differs_from_one_that_may_be_null() {
    let schema = json!({
        "type": "object",
        "properties": {
            "next": { "type": ["string", "null"], "description": "More." },
            "jobs": { "type": "array", "items": { "$ref": "#/components/schemas/Job" } },
        },
        "required": ["next"],
    });
    assert_eq!(type_of(&schema), "{\n  /** More. */\n  next: string | null;\n  jobs?: Array<Job>;\n}");
}
