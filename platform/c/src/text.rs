//! Messages for C. They can do without `core::fmt`, which the small library leaves out.

use core::{ffi::c_char, fmt, mem::MaybeUninit};

/// Room for a message, which always ends in a zero byte, and is cut short if need be.
#[repr(C)]
pub struct Message {
    pub text: [c_char; 256],
}

impl Message {
    pub(crate) fn new(write: impl FnOnce(&mut Writer<'_>)) -> Self {
        let mut message = Self { text: [0; _] };
        // SAFETY: it is ours, and outlasts the writer.
        write(&mut unsafe { Writer::new(&raw mut message) });
        message
    }
}

/// The rest of a message, from its zero byte on. It is empty if nobody wants the message.
pub(crate) struct Writer<'a>(&'a mut [MaybeUninit<u8>]);

impl Writer<'_> {
    /// Starts an empty message.
    ///
    /// # Safety
    ///
    /// `message` is null, or writable for as long as the result is used.
    pub(crate) unsafe fn new(message: *mut Message) -> Self {
        // SAFETY: the caller's promise.
        let bytes = unsafe { message.cast::<[MaybeUninit<u8>; size_of::<Message>()]>().as_mut() };
        let mut writer = Self(bytes.map_or(&mut [], |bytes| bytes));
        writer.text("");
        writer
    }

    /// A message that does not fit keeps its beginning.
    #[inline(never)]
    pub(crate) fn text(&mut self, text: &str) -> &mut Self {
        for (index, byte) in text.bytes().enumerate() {
            // Every byte of a character is written, or none.
            let width = if text.is_char_boundary(index) { byte.leading_ones().max(1) } else { 1 };
            if self.0.len() <= width as usize {
                self.0 = self.0.split_off_mut(..1).unwrap_or_default();
                break;
            } else if let Some(place) = self.0.split_off_first_mut() {
                place.write(byte);
            }
        }
        if let Some(end) = self.0.first_mut() {
            end.write(0);
        }
        self
    }

    pub(crate) fn number(&mut self, number: usize) -> &mut Self {
        if number >= 10 {
            self.number(number / 10);
        }
        self.text(char::from(b'0' + (number % 10) as u8).encode_utf8(&mut [0; 4]))
    }

    pub(crate) fn show(&mut self, what: &dyn fmt::Display) -> &mut Self {
        // Writing cannot fail.
        let _ = fmt::write(self, format_args!("{what}"));
        self
    }
}

impl fmt::Write for Writer<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.text(text);
        Ok(())
    }
}
