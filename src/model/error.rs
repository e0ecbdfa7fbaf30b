//! The one error type. Its [`Kind`] says what to do about it: whom to tell, and whether to try again.
//!
//! An error gets its kind where it arises and keeps it under any context, so no caller has to inspect its causes.

use std::fmt::{self, Display};
use std::io;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// The call, the settings or the rules are wrong.
    Invalid,
    /// The call is well formed, but asks for something that its subject does not have, such as a ninth page of eight.
    OutOfRange,
    /// The call names a rule that does not exist.
    UnknownRule,
    /// The call names something stored that does not exist, or that the caller may not see.
    NotFound,
    NotSignedIn,
    Forbidden,
    /// The call does not fit the present state of things.
    Conflict,
    /// Somebody else has changed the file since the caller read it.
    Stale,
    TooLarge,
    /// The data cannot be read or rendered as asked. Trying again will not help.
    Undecodable,
    /// Stored bytes are not what was stored. Trying again will not help.
    Damaged,
    /// The database, the disk or the object store has failed. It may work later.
    Unavailable,
    /// Whoever was reading our output has stopped.
    OutputClosed,
    /// A panic.
    Crashed,
    /// Anything unforeseen. Its text is for the log and the command line, never for a caller on the web.
    Internal,
}

#[derive(Clone)]
pub struct Error {
    kind: Kind,
    message: String,
}

impl Error {
    pub fn new(kind: Kind, message: impl Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    pub fn invalid(message: impl Display) -> Self {
        Self::new(Kind::Invalid, message)
    }

    /// `what` follows "there is no".
    pub fn not_found(what: impl Display) -> Self {
        Self::new(Kind::NotFound, format!("there is no {what}"))
    }

    pub fn forbidden(message: impl Display) -> Self {
        Self::new(Kind::Forbidden, message)
    }

    pub fn conflict(message: impl Display) -> Self {
        Self::new(Kind::Conflict, message)
    }

    pub fn internal(message: impl Display) -> Self {
        Self::new(Kind::Internal, message)
    }

    /// A library's error, with its causes on one line.
    pub fn caused_by(kind: Kind, error: &dyn std::error::Error) -> Self {
        let mut message = error.to_string();
        for cause in std::iter::successors(error.source(), |cause| cause.source()) {
            let cause = cause.to_string();
            // Some libraries repeat their cause in their own message.
            if !message.ends_with(&cause) {
                message = format!("{message}: {cause}");
            }
        }
        Self { kind, message }
    }

    pub fn of_panic(panic: Box<dyn std::any::Any + Send>) -> Self {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Self::new(Kind::Crashed, format!("a fault in Spoolgate: {}", text.unwrap_or("a panic")))
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }

    pub fn is(&self, kind: Kind) -> bool {
        self.kind == kind
    }

    pub fn with_kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    /// Puts what was being done before the cause.
    pub fn context(self, context: impl Display) -> Self {
        Self::new(self.kind, format!("{context}: {}", self.message))
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.kind, self.message)
    }
}

impl std::error::Error for Error {}

/// `Read` and `Write` can only fail with an `io::Error`, so ours travels through them inside one.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.downcast::<Self>() {
            Ok(ours) => ours,
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Self::caused_by(Kind::OutputClosed, &error),
            Err(error) => Self::caused_by(Kind::Unavailable, &error),
        }
    }
}

/// `errors_of_kind!(Undecodable: TypeA, TypeB)` lets `?` turn those errors into ours.
macro_rules! errors_of_kind {
    ($kind:ident: $($type:ty),+ $(,)?) => {$(
        impl From<$type> for $crate::model::error::Error {
            fn from(error: $type) -> Self {
                Self::caused_by($crate::model::error::Kind::$kind, &error)
            }
        }
    )+};
}

errors_of_kind!(Invalid: super::problem::Problem, super::problem::Problems);
errors_of_kind!(Undecodable: super::template::Unfilled);
errors_of_kind!(Crashed: tokio::task::JoinError);
errors_of_kind!(Unavailable: rustix::io::Errno, std::fs::TryLockError, tokio::time::error::Elapsed);
errors_of_kind!(
    Internal: fmt::Error,
    jiff::Error,
    serde_json::Error,
    serde_plain::Error,
    std::num::ParseIntError,
    std::num::TryFromIntError,
    std::string::FromUtf8Error,
    std::num::ParseFloatError,
    tokio::sync::AcquireError,
    tokio::sync::oneshot::error::RecvError,
    toml::de::Error,
    url::ParseError,
);

impl<T> From<tokio::sync::mpsc::error::SendError<T>> for Error {
    fn from(error: tokio::sync::mpsc::error::SendError<T>) -> Self {
        Self::internal(error)
    }
}

impl From<zip::result::ZipError> for Error {
    fn from(error: zip::result::ZipError) -> Self {
        match error {
            zip::result::ZipError::Io(error) => error.into(),
            other => Self::internal(other),
        }
    }
}

impl<W> From<io::IntoInnerError<W>> for Error {
    fn from(error: io::IntoInnerError<W>) -> Self {
        error.into_error().into()
    }
}

impl From<tempfile::PersistError> for Error {
    fn from(error: tempfile::PersistError) -> Self {
        error.error.into()
    }
}

/// Says what was being done when something failed. A missing value becomes an internal error.
pub trait Context<T>: Sized {
    fn with_context<C: Display>(self, context: impl FnOnce() -> C) -> Result<T>;

    fn context(self, context: impl Display) -> Result<T> {
        self.with_context(|| context)
    }
}

impl<T, E: Into<Error>> Context<T> for Result<T, E> {
    fn with_context<C: Display>(self, context: impl FnOnce() -> C) -> Result<T> {
        self.map_err(|error| error.into().context(context()))
    }
}

impl<T> Context<T> for Option<T> {
    fn with_context<C: Display>(self, context: impl FnOnce() -> C) -> Result<T> {
        self.ok_or_else(|| Error::internal(context()))
    }
}

/// An error: `failure!(Conflict, "job {id} is held")`, or without a kind an internal one.
macro_rules! failure {
    ($kind:ident, $($format:tt)+) => {
        $crate::model::error::Error::new($crate::model::error::Kind::$kind, format!($($format)+))
    };
    ($text:literal $($arguments:tt)*) => {
        $crate::model::error::Error::internal(format!($text $($arguments)*))
    };
    ($error:expr $(,)?) => {
        $crate::model::error::Error::from($error)
    };
}

/// Returns a [`failure!`].
macro_rules! bail {
    ($($failure:tt)+) => {
        return Err($crate::model::error::failure!($($failure)+))
    };
}

/// Returns a [`failure!`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($failure:tt)+) => {
        if !$condition {
            $crate::model::error::bail!($($failure)+);
        }
    };
}

pub(crate) use {bail, ensure, errors_of_kind, failure};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_keeps_its_kind_under_context_and_through_a_reader() {
        let through_a_reader: io::Result<()> = Err(failure!(Damaged, "wrong checksum").into());
        let error = through_a_reader.context("job 7").context("document 3").unwrap_err();
        assert_eq!(error.kind(), Kind::Damaged);
        assert_eq!(error.to_string(), "document 3: job 7: wrong checksum");
    }
}
