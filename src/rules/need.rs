//! What rules can need of the settings.

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    Mail,
    Link,
    Fax,
}

impl Need {
    /// The complaint if it is lacking, and the remedy.
    pub fn lack(self) -> (&'static str, &'static str) {
        match self {
            Self::Mail => ("this sends mail, but the settings name no mail server", "add an [smtp] section to them"),
            Self::Link => {
                ("these options mail a link, but the settings do not say where to", "add url to their [web] section")
            }
            Self::Fax => ("this sends faxes, but the settings name no fax server", "add a [fax] section to them"),
        }
    }
}
