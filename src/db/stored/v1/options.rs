//! A stored target's options and binding.

use std::collections::BTreeMap;
use std::num::NonZeroU8;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::db::stored::paths::Located;
use crate::model::codepage::Encoding;
use crate::model::template::Template;
use crate::model::units::Size;
use crate::render::options::{
    Attach, Carriage, Commands, Compression, ExtraLine, FaxOptions, Filter, LprOptions, MailOptions, Mailbox, Newline,
    Orientation, Output, Paper, Resolution, Sides, TextOptions, Tray,
};
use crate::render::{self, Insert, Separate};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Options {
    #[serde(rename = "as")]
    output: Option<Output>,
    copies: Option<NonZeroU8>,
    password: Option<Template>,
    password_file: Option<Located<PathBuf>>,
    lpr: Lpr,
    mail: Mail,
    text: Text,
    before: Commands,
    after: Commands,
    media: Option<String>,
    transforms: Vec<String>,
    transform: BTreeMap<String, String>,
    form: Option<String>,
    tray: Option<Tray>,
    sides: Option<Sides>,
    paper: Option<Paper>,
    orientation: Option<Orientation>,
    green_bars: bool,
    fallback_font: Option<Located<PathBuf>>,
    fax: Fax,
}

impl Options {
    pub fn new(options: render::Options, rules_folder: &Path) -> Self {
        let render::Options {
            output,
            copies,
            password,
            password_file,
            lpr,
            mail,
            text,
            before,
            after,
            media,
            transforms,
            transform,
            form,
            tray,
            sides,
            paper,
            orientation,
            green_bars,
            fallback_font,
            fax,
            // These two are worked out for each attempt.
            filled_password: _,
            found_form: _,
        } = options;
        Self {
            output,
            copies,
            password,
            password_file: password_file.map(|path| Located::new(path, rules_folder)),
            lpr: lpr.into(),
            mail: mail.into(),
            text: text.into(),
            before,
            after,
            media,
            transforms,
            transform,
            form,
            tray,
            sides,
            paper,
            orientation,
            green_bars,
            fallback_font: fallback_font.map(|path| Located::new(path, rules_folder)),
            fax: fax.into(),
        }
    }

    pub fn resolve(self, rules_folder: &Path) -> render::Options {
        let Self {
            output,
            copies,
            password,
            password_file,
            lpr,
            mail,
            text,
            before,
            after,
            media,
            transforms,
            transform,
            form,
            tray,
            sides,
            paper,
            orientation,
            green_bars,
            fallback_font,
            fax,
        } = self;
        render::Options {
            output,
            copies,
            password,
            password_file: password_file.map(|path| path.resolve(rules_folder)),
            lpr: lpr.into(),
            mail: mail.into(),
            text: text.into(),
            before,
            after,
            media,
            transforms,
            transform,
            form,
            tray,
            sides,
            paper,
            orientation,
            green_bars,
            fallback_font: fallback_font.map(|path| path.resolve(rules_folder)),
            fax: fax.into(),
            filled_password: None,
            found_form: None,
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Lpr {
    class: Option<Template>,
    job: Option<Template>,
    title: Option<Template>,
    user: Option<Template>,
    banner: bool,
    filter: Option<Filter>,
    indent: Option<u8>,
    width: Option<u16>,
    data_first: bool,
    extra: Vec<ExtraLine>,
}

impl From<LprOptions> for Lpr {
    fn from(lpr: LprOptions) -> Self {
        let LprOptions { class, job, title, user, banner, filter, indent, width, data_first, extra } = lpr;
        Self { class, job, title, user, banner, filter, indent, width, data_first, extra }
    }
}

impl From<Lpr> for LprOptions {
    fn from(lpr: Lpr) -> Self {
        let Lpr { class, job, title, user, banner, filter, indent, width, data_first, extra } = lpr;
        Self { class, job, title, user, banner, filter, indent, width, data_first, extra }
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Mail {
    subject: Option<Template>,
    body: Option<Template>,
    cc: Vec<Mailbox>,
    bcc: Vec<Mailbox>,
    reply_to: Option<Mailbox>,
    attach: Option<Attach>,
    max_size: Option<Size>,
}

impl From<MailOptions> for Mail {
    fn from(mail: MailOptions) -> Self {
        let MailOptions { subject, body, cc, bcc, reply_to, attach, max_size } = mail;
        Self { subject, body, cc, bcc, reply_to, attach, max_size }
    }
}

impl From<Mail> for MailOptions {
    fn from(mail: Mail) -> Self {
        let Mail { subject, body, cc, bcc, reply_to, attach, max_size } = mail;
        Self { subject, body, cc, bcc, reply_to, attach, max_size }
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Text {
    encoding: Option<Encoding>,
    newline: Newline,
    carriage: Carriage,
    heading: Option<Template>,
    top_margin: u8,
    eject: bool,
}

impl From<TextOptions> for Text {
    fn from(text: TextOptions) -> Self {
        let TextOptions { encoding, newline, carriage, heading, top_margin, eject } = text;
        Self { encoding, newline, carriage, heading, top_margin, eject }
    }
}

impl From<Text> for TextOptions {
    fn from(text: Text) -> Self {
        let Text { encoding, newline, carriage, heading, top_margin, eject } = text;
        Self { encoding, newline, carriage, heading, top_margin, eject }
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Fax {
    cover: Option<Insert>,
    resolution: Resolution,
    compression: Compression,
}

impl From<FaxOptions> for Fax {
    fn from(fax: FaxOptions) -> Self {
        let FaxOptions { cover, resolution, compression } = fax;
        Self { cover, resolution, compression }
    }
}

impl From<Fax> for FaxOptions {
    fn from(fax: Fax) -> Self {
        let Fax { cover, resolution, compression } = fax;
        Self { cover, resolution, compression }
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Binding {
    order: Vec<String>,
    title: Option<Template>,
    label: Option<Template>,
    header: Insert,
    manifest: Insert,
    separator: Insert,
    separate: Separate,
    trailer: Insert,
}

impl From<render::Binding> for Binding {
    fn from(binding: render::Binding) -> Self {
        let render::Binding { order, title, label, header, manifest, separator, separate, trailer } = binding;
        Self { order, title, label, header, manifest, separator, separate, trailer }
    }
}

impl From<Binding> for render::Binding {
    fn from(binding: Binding) -> Self {
        let Binding { order, title, label, header, manifest, separator, separate, trailer } = binding;
        Self { order, title, label, header, manifest, separator, separate, trailer }
    }
}
