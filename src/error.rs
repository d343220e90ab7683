//! The one error type that leaves the library.

use std::fmt;

use crate::watch::Stop;

pub type Result<T> = std::result::Result<T, Error>;

/// Why an operation failed. Its text names the place and the cause, and is meant for users.
#[derive(Debug)]
pub struct Error(Box<Cause>);

#[derive(Debug)]
enum Cause {
    Storage(ctss_storage::Error),
    Output(std::io::Error),
    Message(String),
    /// With what was going on, where that explains the wait.
    Stopped(Stop, Option<String>),
}

/// The kinds of [`Error`] that a caller may want to tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The model, a query or an option is wrong, or an inscription failed.
    Input,
    /// The time limit or a cancellation ended work that has no partial result.
    Stopped,
    /// The folder holds no store.
    NoStore,
    /// The folder holds a store already.
    StoreExists,
    /// Another process is writing the store.
    Locked,
    /// The store is damaged, or of a newer format.
    Unreadable,
    /// Reading or writing failed. [`std::error::Error::source`] has the system's error.
    Io,
}

impl Error {
    /// What went wrong, to match on.
    pub fn kind(&self) -> ErrorKind {
        use ctss_storage::Error as Storage;
        match &*self.0 {
            Cause::Message(_) => ErrorKind::Input,
            Cause::Stopped(..) => ErrorKind::Stopped,
            Cause::Storage(Storage::NoStore { .. }) => ErrorKind::NoStore,
            Cause::Storage(Storage::StoreExists { .. }) => ErrorKind::StoreExists,
            Cause::Storage(Storage::Locked { .. }) => ErrorKind::Locked,
            Cause::Storage(Storage::Damaged { .. } | Storage::NewerFormat { .. }) => {
                ErrorKind::Unreadable
            }
            Cause::Storage(Storage::Io { .. } | Storage::NoLocks { .. }) | Cause::Output(_) => {
                ErrorKind::Io
            }
        }
    }

    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self(Box::new(Cause::Message(message.to_string())))
    }

    /// For work that has no partial result to give.
    pub(crate) fn stopped(stop: Stop) -> Self {
        Self(Box::new(Cause::Stopped(stop, None)))
    }

    /// The same, in the middle of one long step, as in "finding the bindings of T".
    pub(crate) fn stopped_while(stop: Stop, step: String) -> Self {
        Self(Box::new(Cause::Stopped(stop, Some(step))))
    }

    pub(crate) fn stop(&self) -> Option<Stop> {
        if let Cause::Stopped(stop, _) = &*self.0 { Some(*stop) } else { None }
    }

    pub(crate) fn storage(&self) -> Option<&ctss_storage::Error> {
        if let Cause::Storage(error) = &*self.0 { Some(error) } else { None }
    }

    /// The failure to write a result, if that is what this is.
    pub(crate) fn output(&self) -> Option<&std::io::Error> {
        if let Cause::Output(error) = &*self.0 { Some(error) } else { None }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.0 {
            Cause::Storage(error) => error.fmt(f),
            Cause::Output(error) => write!(f, "cannot write the output: {error}"),
            Cause::Stopped(stop, None) => stop.fmt(f),
            Cause::Stopped(stop, Some(step)) => write!(f, "{stop} while {step}"),
            Cause::Message(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match &*self.0 {
            Cause::Storage(error) => error.source(),
            Cause::Output(error) => Some(error),
            Cause::Message(_) | Cause::Stopped(..) => None,
        }
    }
}

#[doc(hidden)]
impl From<ctss_storage::Error> for Error {
    fn from(error: ctss_storage::Error) -> Self {
        Self(Box::new(Cause::Storage(error)))
    }
}

#[doc(hidden)]
impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self(Box::new(Cause::Output(error)))
    }
}
