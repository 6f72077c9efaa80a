//! What lets the type be allocated: `Trace`, and for a struct the constants that name its fields.

use crate::subject::{Field, Subject, Variant};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Ident, Member, ext::IdentExt};

pub fn expand(subject: &Subject) -> TokenStream {
    let Subject { name, generics, variants, is_enum, .. } = subject;
    let (generics, arguments, bounds) = generics.split_for_impl();
    let (layout, checks) = (subject.layout(), subject.checks());
    let owners = variants.iter().map(|variant| {
        let (pattern, fields) =
            (variant.pattern(quote!(Self)), variant.fields.iter().map(|it| &it.binding));
        let types = variant.fields.iter().map(Field::stored);
        quote!(#pattern => true #(&& #types::belongs_to(#fields, _mutator))*)
    });
    let (constants, write) = match variants.as_slice() {
        [only] if !is_enum => (constants(only), write_fields(only)),
        _ => (quote!(), quote!(_object.write_whole(self);)),
    };
    quote! {
        #checks

        #[automatically_derived]
        impl #generics #name #arguments #bounds { #constants }

        // SAFETY: the layout, `belongs_to` and `write` each cover every field once.
        #[automatically_derived]
        unsafe impl #generics ::g1gc::Trace for #name #arguments #bounds {
            const LAYOUT: ::g1gc::__derive::Layout = #layout;

            #[inline(always)]
            fn belongs_to(&self, _mutator: &::g1gc::Mutator) -> bool {
                match self { #(#owners,)* }
            }

            #[inline(always)]
            fn write(self, _object: &mut ::g1gc::__derive::Blank<'_, Self>) { #write }
        }

        #[automatically_derived]
        impl #generics ::g1gc::__derive::MustNotImplementDrop for #name #arguments #bounds {}
    }
}

/// The field's name as written, and its constant's.
fn names(field: &Field) -> (String, Ident) {
    match &field.member {
        Member::Named(name) => {
            let name = name.unraw().to_string();
            (name.clone(), format_ident!("{}", name.to_uppercase()))
        }
        Member::Unnamed(index) => (index.index.to_string(), format_ident!("_{}", index.index)),
    }
}

fn constants(variant: &Variant) -> TokenStream {
    let constant = |(index, field @ Field { visibility, ty, .. }): (usize, &Field)| {
        let ((name, constant), before) = (names(field), variant.layout(index));
        let doc = format!("Names the field `{name}`, for `Gc::get` and `Gc::set`.");
        quote! {
            #[doc = #doc]
            #visibility const #constant: ::g1gc::Field<Self, #ty> = {
                let before = #before;
                // SAFETY: `before` covers exactly the fields declared before this one.
                unsafe { ::g1gc::Field::after(before) }
            };
        }
    };
    variant.fields.iter().enumerate().map(constant).collect()
}

fn write_fields(variant: &Variant) -> TokenStream {
    let pattern = variant.pattern(quote!(Self));
    let constants = variant.fields.iter().map(|field| names(field).1);
    let values = variant.fields.iter().map(|field| &field.binding);
    let types = variant.fields.iter().map(Field::stored);
    quote! {
        let #pattern = self;
        #(_object.write(Self::#constants, #values, #types::initialise);)*
    }
}
