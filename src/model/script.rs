//! Users' scripts, in Rhai. A script can reach nothing outside its arguments, and its time and memory are bounded.
//!
//! Time is counted in operations, not by the clock, so that a script that passed once passes every time.

use std::fmt;
use std::sync::{Arc, LazyLock};

use rhai::{AST, CallFnOptions, Dynamic, Engine, FuncArgs, Scope};
use serde::{Deserialize, Serialize};

const MAX_OPERATIONS: u64 = 2_000_000;
const MAX_TEXT: usize = 1 << 20;
const MAX_ITEMS: usize = 20_000;

static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut engine = Engine::new();
    engine
        .set_max_operations(MAX_OPERATIONS)
        .set_max_string_size(MAX_TEXT)
        .set_max_array_size(MAX_ITEMS)
        .set_max_map_size(MAX_ITEMS);
    engine
        .set_max_call_levels(8)
        .set_max_variables(32)
        .set_max_expr_depths(64, 32)
        .set_strict_variables(true)
        .set_max_strings_interned(0);
    // What a script prints may be a page.
    engine.on_print(|_| {}).on_debug(|_, _, _| {}).disable_symbol("eval");
    engine
});

/// It is stored as its text, so that a job is always read with the script that it was archived with.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Script {
    text: String,
    tree: Arc<AST>,
}

impl TryFrom<String> for Script {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let tree = ENGINE.compile(&text).map_err(|error| format!("the script is wrong: {error}"))?;
        Ok(Self { text, tree: Arc::new(tree) })
    }
}

impl From<Script> for String {
    fn from(script: Script) -> Self {
        script.text
    }
}

impl PartialEq for Script {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl fmt::Debug for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(f)
    }
}

impl Script {
    pub fn defines(&self, function: &str, arguments: usize) -> bool {
        self.tree.iter_functions().any(|defined| defined.name == function && defined.params.len() == arguments)
    }

    /// Calls a function, which may change `this`.
    pub fn call(&self, function: &str, this: &mut Dynamic, arguments: impl FuncArgs) -> Result<Dynamic, String> {
        let options = CallFnOptions::new().eval_ast(false).bind_this_ptr(this);
        ENGINE.call_fn_with_options(options, &mut Scope::new(), &self.tree, function, arguments).map_err(|error| {
            let cause = match error.unwrap_inner() {
                rhai::EvalAltResult::ErrorTooManyOperations(_) => {
                    format!("it ran past its time limit of {MAX_OPERATIONS} operations")
                }
                rhai::EvalAltResult::ErrorDataTooLarge(what, _) => {
                    format!("it passed its memory limit: {what} too large")
                }
                other => other.to_string(),
            };
            format!("the script's function {function} failed: {}", cause.replace(char::is_control, " "))
        })
    }
}
