//! Apache FOP, which writes the same pages as AFP and as PDF.

use std::process::Command;

use crate::harness::{Run, Site};

const SETTINGS: &str = "<fop version='1.0'><renderers><renderer mime='application/x-afp'>
    <images mode='color' native='true'><jpeg allow-embedding='true'/></images></renderer></renderers></fop>";

/// Each sequence is an account, which becomes a tag, and its blocks. `kind` is `afp` or `pdf`.
pub fn set(site: &Site, sequences: &[(&str, &str)], kind: &str) -> Vec<u8> {
    let sequence = |(account, blocks): &(&str, &str)| {
        format!(
            "<page-sequence master-reference='a4'><afp:tag-logical-element name='Account' value='{account}'/>
             <flow flow-name='xsl-region-body'>{blocks}</flow></page-sequence>"
        )
    };
    let source = format!(
        "<root xmlns='http://www.w3.org/1999/XSL/Format' xmlns:afp='http://xmlgraphics.apache.org/fop/extensions/afp'>
         <layout-master-set><simple-page-master master-name='a4' page-width='210mm' page-height='297mm' margin='20mm'>
         <region-body/></simple-page-master></layout-master-set>{}</root>",
        sequences.iter().map(sequence).collect::<String>()
    );
    let (settings, source, out) = (site.write("fop.xml", SETTINGS), site.write("in.fo", source), site.path("fop.out"));
    Command::new("fop").arg("-c").arg(settings).arg(source).arg(format!("-{kind}")).arg(&out).run().ok();
    std::fs::read(out).unwrap()
}
