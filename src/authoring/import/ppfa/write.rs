//! A form that has been read, as rules.

use super::copy_group::CopyGroup;
use super::page_format::PageFormat;
use super::{Draft, Reader, inches, pair};
use crate::authoring::import::Remark;
use crate::authoring::import::rule_file::{Keys, RuleFile, key, list, string, table};
use crate::model::page::Family;
use crate::rules::Rules;

struct Writer<'a> {
    draft: &'a Draft,
    /// `form.NAME`
    path: String,
    out: &'a mut RuleFile,
}

fn tables(all: &[Keys]) -> String {
    format!("[\n{}]", all.iter().map(|keys| format!("  {},\n", table(keys))).collect::<String>())
}

impl Reader {
    pub(super) fn write_form(&mut self) -> Result<(), Remark> {
        let mut draft = std::mem::take(&mut self.draft);
        draft.groups.extend(draft.usual_group.take().filter(|_| draft.groups.is_empty()));
        let name = self.names.claim(draft.name.as_deref().unwrap_or("imported"));
        Writer { draft: &draft, path: format!("form.{}", key(&name)), out: &mut self.out }.form(&name);
        // PPFA allows a few things that no form does, such as a page of no size.
        let refused = |problems| Remark::new(draft.line.max(1), format!("this gives no sound form: {problems}"));
        Rules::of(self.out.text()).map(drop).map_err(refused)
    }
}

impl Writer<'_> {
    fn item(&mut self, list: &str, keys: &Keys) {
        self.out.item(&format!("{}.{list}", self.path), keys);
    }

    fn form(&mut self, name: &str) {
        let draft = self.draft;
        self.out.gap();
        self.out.section("form", name, &vec![("unit", string("in"))]);
        for (name, font) in &draft.fonts {
            let families = [(Family::Sans, "sans"), (Family::Serif, "serif")];
            let family = families.iter().find(|known| known.0 == font.face.family).map_or("mono", |known| known.1);
            let mut keys = vec![("family", string(family)), ("size", inches(font.size))];
            keys.extend(
                [("bold", font.face.bold), ("italic", font.face.italic)]
                    .iter()
                    .filter(|style| style.1)
                    .map(|style| (style.0, "true".into())),
            );
            self.out.set(&format!("font.{}", key(name)), table(&keys));
        }
        (!draft.trc.is_empty()).then(|| self.out.set("trc", list(&draft.trc)));
        draft.fields.iter().for_each(|(name, keys)| self.out.set(&format!("field.{}", key(name)), table(keys)));
        for (name, &line) in &draft.overlays {
            self.out.set(
                &format!("overlay.{}", key(name)),
                format!("{{}}  # {{ file = {} }}", string(&format!("{name}.pdf"))),
            );
            self.out.remark(
                line,
                format!(
                    "the source does not hold the picture of {}: give overlay.{name} a PDF, PNG or JPEG file",
                    name.to_uppercase()
                ),
            );
        }
        draft.formats.iter().for_each(|format| self.layout(format));
        draft.groups.iter().for_each(|group| self.group(group));
        self.switches();
    }

    fn layout(&mut self, format: &PageFormat) {
        let (width, height) = format.paper();
        let mut keys = Keys::from_iter((!format.name.is_empty()).then(|| ("name", string(&format.name))));
        keys.push(("size", pair(width, height)));
        keys.extend(format.top.map(|top| ("top", inches(top))));
        keys.extend(format.bottom_margin.map(|margin| ("bottom", inches(format.logical_size().1 - margin))));
        self.item("layout", &keys);
        for line in &format.lines {
            let whole = line.is_whole.then(|| vec![("column", "1".into())]);
            let items = (!line.is_whole || !line.items.is_empty())
                .then(|| tables(&line.items.iter().cloned().chain(whole).collect::<Vec<_>>()));
            self.item("layout.line", &line.keys.iter().cloned().chain(items.map(|items| ("draw", items))).collect());
        }
    }

    fn group(&mut self, group: &CopyGroup) {
        let mut keys = vec![("name", string(&group.name)), ("offset", pair(group.offset.0, group.offset.1))];
        keys.extend(group.sides.map(|sides| ("sides", string(sides))));
        keys.extend(
            (group.constant_back && group.sides.is_some_and(|sides| sides != "simplex"))
                .then(|| ("constant_back", "true".into())),
        );
        keys.extend(
            group
                .n_up
                .map(|count| ("n_up", count.to_string()))
                .into_iter()
                .chain(group.tray.clone().map(|tray| ("tray", tray))),
        );
        self.item("group", &keys);
        for part in &group.parts {
            let (suppress, unused): (Vec<_>, Vec<_>) =
                part.suppress.iter().partition(|name| self.draft.suppressible.contains(*name));
            for name in unused {
                self.out.remark(
                    part.line,
                    format!(
                        "SUPPRESSION {name} is left out: no FIELD has it; import the page definition in the same file"
                    ),
                );
            }
            let suppress: Vec<_> = suppress.iter().map(|name| name.to_lowercase()).collect();
            let lists = [("front", &part.front), ("back", &part.back), ("suppress", &suppress)];
            let mut keys: Keys =
                lists.iter().filter(|(_, names)| !names.is_empty()).map(|(key, names)| (*key, list(names))).collect();
            keys.extend(
                part.tray
                    .clone()
                    .map(|tray| ("tray", tray))
                    .into_iter()
                    .chain(part.copies.map(|copies| ("copies", copies.to_string()))),
            );
            self.item("group.part", &keys);
        }
    }

    fn switches(&mut self) {
        let (draft, mut written) = (self.draft, Vec::new());
        for switch in &draft.switches {
            let mut action = Keys::from_iter(switch.start.map(|start| ("start", string(start))));
            let (groups, layouts) =
                (draft.groups.iter().map(|group| &group.name), draft.formats.iter().map(|format| &format.name));
            for (key, name, known) in
                [("group", &switch.group, Vec::from_iter(groups)), ("layout", &switch.layout, Vec::from_iter(layouts))]
            {
                match name {
                    Some(name) if known.contains(&name) => action.push((key, string(name))),
                    Some(name) => self.out.remark(
                        switch.line,
                        format!("the switch to {name} is left out: the source does not define it"),
                    ),
                    None => {}
                }
            }
            let keys = [switch.test.clone(), action.clone()].concat();
            if !action.is_empty() && !written.contains(&keys) {
                self.item("switch", &keys);
                written.push(keys);
            }
        }
    }
}
