//! The words that all other folders share: ids, states and their transitions, the page, conditions, character sets,
//! units and errors. Nothing here uses any other folder.

pub mod attributes;
pub mod codepage;
pub mod condition;
pub mod csv_file;
mod csv_quotes;
pub mod error;
pub mod ids;
pub mod page;
pub mod pem;
pub mod problem;
pub mod schema;
pub mod script;
pub mod spelled;
pub mod stage;
pub mod state;
pub mod template;
pub mod units;
