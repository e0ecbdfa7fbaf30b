//! The OpenAPI description, made of the types that the operations take and give.

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Value, json};

use crate::web::failure::Problem;

pub struct Description {
    paths: Value,
    /// Gathers the schemas of the answers, each under its name.
    answers: SchemaGenerator,
}

/// One route's part of the description, which its inputs and its answer fill in.
pub struct RouteDescription<'a> {
    operation: &'a mut Value,
    answers: &'a mut SchemaGenerator,
    /// What the path has between its braces.
    key_name: &'a str,
}

impl Description {
    pub fn new() -> Self {
        let mut settings = SchemaSettings::draft2020_12().for_serialize();
        settings.definitions_path = "/components/schemas".into();
        Self { paths: json!({}), answers: settings.into_generator() }
    }

    pub fn route<'a>(&'a mut self, root: &str, method: &str, path: &'a str, summary: &str) -> RouteDescription<'a> {
        let method = method.to_lowercase();
        let parts: Vec<_> = path.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()).collect();
        let operation = &mut self.paths[format!("{root}{path}")][method.as_str()];
        *operation = json!({
            "operationId": format!("{method}_{}", parts.join("_")),
            "summary": summary,
            "parameters": [],
            "responses": { "default": { "$ref": "#/components/responses/Problem" } },
        });
        let key_name = path.split(['{', '}']).nth(1).unwrap_or_default();
        RouteDescription { operation, answers: &mut self.answers, key_name }
    }

    pub fn finish(mut self) -> Value {
        let problem = json!({
            "description": "Why it failed",
            "content": { "application/problem+json": { "schema": self.answers.subschema_for::<Problem>() } },
        });
        let schemas = self.answers.take_definitions(true);
        json!({
            "openapi": "3.1.0",
            "info": { "title": "Spoolgate", "version": env!("CARGO_PKG_VERSION") },
            "security": [{ "token": [] }],
            "paths": self.paths,
            "components": {
                "securitySchemes": { "token": { "type": "http", "scheme": "bearer" } },
                "responses": { "Problem": problem },
                "schemas": schemas,
            },
        })
    }
}

impl RouteDescription<'_> {
    pub fn role(&mut self, name: &str) {
        self.operation["tags"] = json!([name]);
    }

    pub fn path_key(&mut self, json_type: &str, description: &str) {
        let name = self.key_name;
        let schema = json!({ "type": json_type });
        self.parameter(
            json!({ "name": name, "in": "path", "description": description, "required": true, "schema": schema }),
        );
    }

    /// A parameter for each of the fields of `T`.
    pub fn query<T: JsonSchema>(&mut self) {
        let schema = input_schema::<T>();
        for (name, field) in schema["properties"].as_object().into_iter().flatten() {
            let is_required = schema["required"].as_array().is_some_and(|names| names.contains(&json!(name)));
            self.parameter(json!({
                "name": name,
                "in": "query",
                "description": field["description"],
                "required": is_required,
                "schema": field,
            }));
        }
    }

    fn parameter(&mut self, parameter: Value) {
        self.operation["parameters"].as_array_mut().expect("a route starts with a list of them").push(parameter);
    }

    pub fn json_body<T: JsonSchema>(&mut self) {
        self.operation["requestBody"] = json!({ "content": { "application/json": { "schema": input_schema::<T>() } } });
    }

    pub fn file_body(&mut self) {
        self.operation["requestBody"] = json!({ "content": { "application/octet-stream": {} } });
    }

    pub fn json_answer<T: JsonSchema>(&mut self, description: &str) {
        let schema = self.answers.subschema_for::<T>();
        self.answer(
            "200",
            json!({ "description": description, "content": { "application/json": { "schema": schema } } }),
        );
    }

    pub fn answer(&mut self, status: &str, response: Value) {
        self.operation["responses"][status] = response;
    }
}

/// It stands in its place, since many inputs have the same name, such as `Filter`.
fn input_schema<T: JsonSchema>() -> Value {
    let mut settings = SchemaSettings::draft2020_12();
    settings.inline_subschemas = true;
    settings.meta_schema = None;
    settings.into_generator().into_root_schema_for::<T>().to_value()
}
