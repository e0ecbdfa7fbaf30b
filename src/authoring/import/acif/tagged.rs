//! `INDEXSTYLE=AFP`: the values are in the data's own tags, so triggers and fields mean nothing.

use super::data::Data;
use super::index::Index;
use super::numbered;
use super::statements::Statement;
use crate::authoring::import::Remark;
use crate::authoring::import::rule_file::{Names, RuleFile, key, string, table};

pub fn is_tagged(statements: &[Statement]) -> bool {
    statements.iter().any(|said| said.name == "INDEXSTYLE" && said.value.eq_ignore_ascii_case("AFP"))
}

pub fn write(statements: &[Statement], data: &Data, name: &str, out: &mut RuleFile) -> Result<(), Remark> {
    let indexes = numbered(statements, "INDEX", |said, _| Index::read(said, data, out))?;
    out.comment("From indexing parameters for AFP. An [[interceptor]] says which jobs are this report.");
    out.gap();
    out.section("format", name, &vec![("data", string("afp"))]);
    out.gap();
    out.section("report", name, &vec![("format", string(name)), ("split_on", string("new_group"))]);
    let mut names = Names::default();
    ["not", "and", "or", "pages"].into_iter().for_each(|reserved| _ = names.claim(reserved));
    for index in indexes.values() {
        let field = names.claim(&index.name);
        if field != index.name {
            out.remark(index.line, format!("the index {:?} is the field \"{field}\"", index.name));
        }
        out.set(&format!("field.{}", key(&field)), table(&vec![("tag", string(&index.name))]));
    }
    Ok(())
}
