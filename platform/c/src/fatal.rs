//! A panic ends here, so none unwinds into C.

use crate::{FULL, text::Message};
use core::{ffi::c_char, panic::PanicInfo};

unsafe extern "C" {
    fn g1gc_fatal(message: *const c_char);
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    let message = Message::new(|writer| {
        match info.message().as_str() {
            _ if FULL => writer.show(&info.message()),
            text => {
                writer.text(text.unwrap_or("an inner check failed: the full library says which"))
            }
        };
    });
    loop {
        // SAFETY: the program defines it, as the header asks. It should not return.
        unsafe { g1gc_fatal(message.text.as_ptr()) };
    }
}
