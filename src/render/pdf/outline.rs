//! Bookmarks in two levels. Each is written as soon as the one after it is known.

use std::io;

use pdf_writer::{Name, Ref, Str};

use super::file::File;

struct Item {
    id: Ref,
    before: Option<Ref>,
    title: String,
    page: Ref,
    children: Level,
}

#[derive(Default)]
struct Level {
    first: Option<Ref>,
    last: Option<Box<Item>>,
    count: i32,
}

#[derive(Default)]
pub struct Outline {
    root: Option<Ref>,
    top: Level,
}

impl Level {
    fn add(&mut self, file: &mut File, parent: Ref, title: String, page: Ref) -> io::Result<()> {
        let id = file.reserve();
        let before = self.end_item(file, parent, Some(id))?;
        self.first.get_or_insert(id);
        self.count += 1;
        self.last = Some(Box::new(Item { id, before, title, page, children: Self::default() }));
        Ok(())
    }

    /// Writes the last item, and gives its number.
    fn end_item(&mut self, file: &mut File, parent: Ref, next: Option<Ref>) -> io::Result<Option<Ref>> {
        let Some(mut item) = self.last.take() else { return Ok(None) };
        let last_child = item.children.end_item(file, item.id, None)?;
        let title = file.text(&item.title)?;
        let links = [
            ("Parent", Some(parent)),
            ("Prev", item.before),
            ("Next", next),
            ("First", item.children.first),
            ("Last", last_child),
        ];
        let written = file.put(item.id, |chunk, id| {
            let mut dict = chunk.indirect(id).dict();
            dict.pair(Name(b"Title"), Str(&title));
            dict.pairs(links.into_iter().filter_map(|(key, to)| Some((Name(key.as_bytes()), to?))));
            // Below zero, it starts closed.
            dict.pairs(last_child.map(|_| (Name(b"Count"), -item.children.count)));
            dict.insert(Name(b"Dest")).array().item(item.page).item(Name(b"Fit"));
        });
        written.map(Some)
    }
}

impl Outline {
    pub fn add(&mut self, file: &mut File, title: String, is_nested: bool, page: Ref) -> io::Result<()> {
        let root = *self.root.get_or_insert_with(|| file.reserve());
        match &mut self.top.last {
            Some(parent) if is_nested => parent.children.add(file, parent.id, title, page),
            _ => self.top.add(file, root, title, page),
        }
    }

    /// Gives the root, if there are any bookmarks.
    pub fn finish(&mut self, file: &mut File) -> io::Result<Option<Ref>> {
        let (Some(root), Some(first)) = (self.root, self.top.first) else { return Ok(None) };
        let last = self.top.end_item(file, root, None)?.unwrap_or(first);
        file.put(root, |chunk, id| _ = chunk.outline(id).first(first).last(last).count(self.top.count)).map(Some)
    }
}
