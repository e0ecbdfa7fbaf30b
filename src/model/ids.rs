//! The identifiers of stored things. None is ever used again.

/// A row's number, under a type that says which table it is from.
pub trait Id: Copy + Ord + std::fmt::Display + Into<i64> + From<i64> + Send + Sync + 'static {
    /// What messages call it, as in "job 7".
    const NOUN: &'static str;
}

macro_rules! ids {
    ($($name:ident: $noun:literal),* $(,)?) => {$(
        #[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[serde(transparent)]
        pub struct $name(pub i64);

        impl Id for $name {
            const NOUN: &'static str = $noun;
        }

        impl From<i64> for $name {
            fn from(number: i64) -> Self {
                Self(number)
            }
        }

        impl From<$name> for i64 {
            fn from(id: $name) -> Self {
                id.0
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)
            }
        }

        impl std::str::FromStr for $name {
            type Err = &'static str;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                text.parse().map(Self).map_err(|_| "an id is a whole number")
            }
        }
    )*};
}

ids! {
    JobId: "job",
    LoadId: "load",
    DocumentId: "document",
    BundleId: "bundle",
    DeliveryId: "delivery",
    TransferId: "transfer",
    NodeId: "node",
}
