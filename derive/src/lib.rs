//! `#[derive(Trace)]`. Use it through the `g1gc` crate, which documents it.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::{Data, DataStruct, DeriveInput, Error, Fields, ext::IdentExt, spanned::Spanned};

/// Lets a struct with named fields live in the collected heap.
#[proc_macro_derive(Trace)]
pub fn derive_trace(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let input = syn::parse_macro_input!(input as DeriveInput);
    expand(input).unwrap_or_else(Error::into_compile_error).into()
}

fn expand(mut input: DeriveInput) -> Result<TokenStream, Error> {
    let Data::Struct(DataStruct { fields: fields @ (Fields::Named(_) | Fields::Unit), .. }) =
        &input.data
    else {
        return Err(Error::new(input.ident.span(), "`Trace` needs a struct with named fields"));
    };
    if let Some(lifetime) = input.generics.lifetimes().next() {
        return Err(Error::new(lifetime.span(), "a heap object cannot borrow"));
    }
    for parameter in input.generics.type_params_mut() {
        parameter.bounds.push(syn::parse_quote!('static));
    }

    // Each field is placed given the fields before it, so one running layout serves them all.
    let mut layout = quote!(::g1gc::__derive::Layout::EMPTY);
    let (mut tokens, mut names, mut constants) = (Vec::new(), Vec::new(), Vec::new());
    for field in fields {
        let (visibility, ty) = (&field.vis, &field.ty);
        let Some(name) = &field.ident else { continue };
        let constant = format_ident!("{}", name.unraw().to_string().to_uppercase());
        let doc = format!("Names the `{}` field, for `Gc::get` and `Gc::set`.", name.unraw());
        tokens.push(quote! {
            #[doc = #doc]
            #visibility const #constant: ::g1gc::Field<Self, #ty> = {
                let before = #layout;
                // SAFETY: `before` covers exactly the fields declared before this one.
                unsafe { ::g1gc::Field::after(before) }
            };
        });
        layout = quote_spanned!(ty.span()=> #layout.and::<#ty>());
        names.push(name);
        constants.push(constant);
    }

    let values: Vec<_> = (0..names.len()).map(|index| format_ident!("__field{index}")).collect();
    let name = &input.ident;
    let (generics, arguments, bounds) = input.generics.split_for_impl();
    Ok(quote! {
        #[automatically_derived]
        impl #generics #name #arguments #bounds { #(#tokens)* }

        // SAFETY: the layout, `belongs_to` and `write` each list every field once.
        #[automatically_derived]
        unsafe impl #generics ::g1gc::Trace for #name #arguments #bounds {
            const LAYOUT: ::g1gc::__derive::Layout = #layout;

            #[inline(always)]
            fn belongs_to(&self, _mutator: &::g1gc::Mutator) -> bool {
                true #(&& ::g1gc::__derive::belongs_to(&self.#names, _mutator))*
            }

            #[inline(always)]
            fn write(self, _object: &mut ::g1gc::__derive::Blank<'_, Self>) {
                // The pattern fails to compile if another macro has added a field since.
                let Self { #(#names: #values),* } = self;
                #(_object.write(Self::#constants, #values);)*
            }
        }

        #[automatically_derived]
        impl #generics ::g1gc::__derive::MustNotImplementDrop for #name #arguments #bounds {}
    })
}
