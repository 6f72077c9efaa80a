//! Strings to and from C.

use crate::status::{Outcome, Status};
use core::{
    ffi::{CStr, c_char},
    fmt::{self, Write},
};

/// Room for a message, which always ends in a zero byte, and is cut short if need be.
#[repr(C)]
pub struct Message {
    pub text: [c_char; 256],
}

/// Writes `text` into `message`, unless that is null.
///
/// # Safety
///
/// `message` is null or writable.
pub(crate) unsafe fn tell(message: *mut Message, text: fmt::Arguments<'_>) {
    if !message.is_null() {
        // SAFETY: the caller's promise.
        unsafe { message.write(Message::new(text)) };
    }
}

impl Message {
    pub(crate) fn new(text: fmt::Arguments<'_>) -> Self {
        let mut message = Self { text: [0; _] };
        // A message that does not fit keeps its beginning.
        let _ = Cursor(&mut message.text).write_fmt(text);
        message
    }
}

/// The unwritten part of a zeroed buffer, of which it leaves the last byte.
struct Cursor<'a>(&'a mut [c_char]);

impl Write for Cursor<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let count = text.floor_char_boundary(self.0.len() - 1);
        let places = self.0.split_off_mut(..count).unwrap_or_default();
        places.iter_mut().zip(text.bytes()).for_each(|(place, byte)| *place = byte as c_char);
        if count == text.len() { Ok(()) } else { Err(fmt::Error) }
    }
}

/// Null reads as empty.
///
/// # Safety
///
/// `text` is null, or a C string that lasts for `'a`.
pub(crate) unsafe fn read<'a>(text: *const c_char) -> Outcome<&'a str> {
    if text.is_null() {
        return Ok("");
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(text) }.to_str().map_err(|_| Status::BadArgument)
}
