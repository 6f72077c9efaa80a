//! `#[derive(Trace)]`. Use it through the `g1gc` crate, which documents it.

mod object;
mod subject;
mod view;

use subject::Subject;
use syn::{DeriveInput, Error};

/// Lets a struct or an enum live in the collected heap, as an object or inside another.
///
/// The trait of the same name, `g1gc::Trace`, has the documentation.
#[proc_macro_derive(Trace)]
pub fn derive_trace(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let expand = |subject: Subject| {
        // An enum is only ever used through its view. A struct can do without one.
        let viewed = subject.with_view_bounds();
        [object::expand(if subject.is_enum { &viewed } else { &subject }), view::expand(&viewed)]
    };
    Subject::new(syn::parse_macro_input!(input as DeriveInput))
        .map_or_else(Error::into_compile_error, |subject| expand(subject).into_iter().collect())
        .into()
}
