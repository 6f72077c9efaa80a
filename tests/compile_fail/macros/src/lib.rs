//! A macro that changes a struct after `#[derive(Trace)]` has seen it.

use proc_macro::TokenStream;

/// Adds a field that has a destructor.
#[proc_macro_attribute]
pub fn add_field(_: TokenStream, item: TokenStream) -> TokenStream {
    item.to_string().replacen('{', "{ added: String,", 1).parse().expect("a struct")
}
