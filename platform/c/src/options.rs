//! Options as text, and the log that they can ask for.

use crate::{
    carve::{self, Bytes},
    text::Writer,
};
use core::{
    ffi::{CStr, c_char, c_void},
    fmt,
};
use g1gc::{Config, Log, Options};

/// Gives `None` after telling why. Null reads as no options.
///
/// # Safety
///
/// `text` is null, or a C string that lasts for `'a`.
pub(crate) unsafe fn parse<'a>(
    text: *const c_char,
    has_log: bool,
    why: &mut Writer<'_>,
) -> Option<Options<'a>> {
    // SAFETY: the caller's promise.
    let text = if text.is_null() { c"" } else { unsafe { CStr::from_ptr(text) } };
    let text = text.to_str().map_err(|_| why.text("the options are not UTF-8")).ok()?;
    let options = Options::parse(text).map_err(|error| why.show(&error)).ok()?;
    why.text(if options.log_file().is_some() {
        "-Xloggc: the library opens no files; use -verbose:gc and a log function"
    } else if options.log().is_enabled() && !has_log {
        "the options ask for a log, and the setup has no log function"
    } else {
        return Some(options);
    });
    None
}

/// Adds the log to `config`, if the options ask for one. `None` if `block` has no room for it.
pub(crate) fn with_log(
    config: Config,
    options: &Options<'_>,
    sink: Option<Sink>,
    block: &mut Bytes,
) -> Option<Config> {
    Some(match sink.filter(|_| options.log().is_enabled()) {
        Some(sink) => config.listener(carve::one(block)?.write(Log::new(sink, options.log()))),
        None => config,
    })
}

pub(crate) struct Sink {
    pub(crate) write: unsafe extern "C" fn(*mut c_void, *const c_char, usize),
    pub(crate) context: *mut c_void,
}

// SAFETY: the header says that the log function runs on any thread.
unsafe impl Send for Sink {}

impl fmt::Write for Sink {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // SAFETY: the program gave this function for this purpose.
        unsafe { (self.write)(self.context, text.as_ptr().cast(), text.len()) };
        Ok(())
    }
}
