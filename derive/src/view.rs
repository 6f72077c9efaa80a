//! What lets the type be stored inside another: its view, and reading and writing that.

use crate::subject::{Field, Subject, Variant};
use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::{Fields, Generics, Ident, Member, parse_quote};

/// The view's type: the same variants and fields, with a `Gc` for each `Ref`.
struct View<'a> {
    subject: &'a Subject,
    name: Ident,
    /// The subject's, and a lifetime if there is a field to use it.
    generics: Generics,
}

pub fn expand(subject: &Subject) -> TokenStream {
    let mut generics = subject.generics.clone();
    if subject.variants.iter().any(|variant| !variant.fields.is_empty()) {
        generics.params.insert(0, parse_quote!('__m));
    }
    // A struct's view has no name outside, so it can clash with none.
    let prefix = if subject.is_enum { "" } else { "__" };
    let name = format_ident!("{prefix}{}View", subject.name);
    let view = View { subject, name, generics };
    let (declaration, traits, inline) = (view.declaration(), view.traits(), view.inline());
    let items = quote!(#declaration #traits #inline);
    let items = if subject.is_enum { items } else { quote!(const _: () = { #items };) };
    quote!(::g1gc::__derive::views! { #items })
}

impl View<'_> {
    fn declaration(&self) -> TokenStream {
        let Self {
            subject: Subject { name: of, visibility, variants, is_enum, .. },
            name,
            generics,
        } = self;
        let (bounds, doc) =
            (&generics.where_clause, format!("A `{of}` as it is read from the heap."));
        let brackets = |variant: &Variant| {
            let fields =
                variant.fields.iter().map(|field @ Field { member, visibility, .. }| {
                    let (name, ty) = (
                        matches!(member, Member::Named(_)).then(|| quote!(#member:)),
                        field.stored(),
                    );
                    quote!(#[doc = "The view of that field."] #visibility #name #ty::View<'__m>)
                });
            match variant.declared {
                Fields::Unnamed(_) => quote!((#(#fields),*)),
                Fields::Unit if *is_enum => quote!(),
                _ => quote!({ #(#fields),* }),
            }
        };
        let item = match &variants[0] {
            _ if *is_enum => {
                let (names, bodies) =
                    (variants.iter().map(|it| &it.name), variants.iter().map(brackets));
                quote!(enum #name #generics #bounds { #(#[doc = "The view of that variant."] #names #bodies),* })
            }
            only @ Variant { declared: Fields::Unnamed(_), .. } => {
                let body = brackets(only);
                quote!(struct #name #generics #body #bounds;)
            }
            only => {
                let body = brackets(only);
                quote!(struct #name #generics #bounds #body)
            }
        };
        quote!(#[doc = #doc] #visibility #item)
    }

    /// Deriving these would ask the same of each type parameter.
    fn traits(&self) -> TokenStream {
        let Self { subject, name, generics } = self;
        let (generics, arguments, bounds) = generics.split_for_impl();
        let (of, own_arguments) = (&subject.name, subject.generics.split_for_impl().1);
        let other = |field: &Field| format_ident!("{}_other", field.binding).into_token_stream();
        let equal = subject.variants.iter().map(|variant| {
            let (left, right) = (variant.pattern(name), variant.build(name, other));
            let (own, others) =
                (variant.fields.iter().map(|it| &it.binding), variant.fields.iter().map(other));
            quote!((#left, #right) => true #(&& #own == #others)*)
        });
        let unequal = (subject.variants.len() > 1).then(|| quote!(_ => false));
        let shown = subject.variants.iter().map(|variant| {
            let (pattern, title) =
                (variant.pattern(name), variant.name.as_ref().unwrap_or(of).to_string());
            let fields = variant.fields.iter().map(|Field { member, binding, .. }| match member {
                Member::Named(name) => quote!(.field(::core::stringify!(#name), #binding)),
                Member::Unnamed(_) => quote!(.field(#binding)),
            });
            match variant.declared {
                Fields::Named(_) => {
                    quote!(#pattern => __f.debug_struct(#title) #(#fields)* .finish())
                }
                _ => quote!(#pattern => __f.debug_tuple(#title) #(#fields)* .finish()),
            }
        });
        quote! {
            #[automatically_derived]
            impl #generics #name #arguments #bounds {
                /// Roots what it refers to, so that it can be kept across an allocation.
                #[inline]
                pub fn hold(self) -> ::core::result::Result<#of #own_arguments, ::g1gc::Error> {
                    ::g1gc::__derive::Inline::from_view(self)
                }
            }

            #[automatically_derived]
            impl #generics ::core::marker::Copy for #name #arguments #bounds {}

            #[automatically_derived]
            impl #generics ::core::clone::Clone for #name #arguments #bounds {
                fn clone(&self) -> Self {
                    *self
                }
            }

            #[automatically_derived]
            impl #generics ::core::cmp::PartialEq for #name #arguments #bounds {
                fn eq(&self, __other: &Self) -> bool {
                    match (self, __other) { #(#equal,)* #unequal }
                }
            }

            #[automatically_derived]
            impl #generics ::core::fmt::Debug for #name #arguments #bounds {
                fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    match self { #(#shown,)* }
                }
            }
        }
    }

    fn inline(&self) -> TokenStream {
        let Self { subject: Subject { name: of, generics, variants, .. }, name, .. } = self;
        let ((generics, arguments, bounds), view_arguments) =
            (generics.split_for_impl(), self.generics.split_for_impl().1);
        let peeked = variants.iter().map(|variant| {
            let view = variant.build(name, |field @ Field { binding, .. }| {
                let ty = field.stored();
                quote!(unsafe { #ty::peek_view(#binding, _access) })
            });
            let pattern = variant.pattern(quote!(Self));
            quote!(#pattern => #view)
        });
        let held = variants.iter().map(|variant| {
            let value = variant.build(quote!(Self), |field @ Field { binding, .. }| {
                let ty = field.stored();
                quote!(#ty::from_view(#binding)?)
            });
            let pattern = variant.pattern(name);
            quote!(#pattern => #value)
        });
        let checked = variants.iter().map(|variant| {
            let (pattern, types) =
                (variant.pattern(name), variant.fields.iter().map(Field::stored));
            let bindings = variant.fields.iter().map(|field| &field.binding);
            quote!(#pattern => true #(&& #types::is_in(#bindings, _access))*)
        });
        let (load, store) = (self.load(), self.store());
        quote! {
            // SAFETY: each method covers every field, in the order of the layout.
            #[automatically_derived]
            unsafe impl #generics ::g1gc::__derive::Inline for #of #arguments #bounds {
                type View<'__m> = #name #view_arguments;

                #[inline(always)]
                unsafe fn peek_view<'__m>(&self, _access: ::g1gc::__derive::Access<'__m>) -> <Self as ::g1gc::__derive::Inline>::View<'__m> {
                    match self { #(#peeked,)* }
                }

                #[inline]
                fn from_view(__view: <Self as ::g1gc::__derive::Inline>::View<'_>) -> ::core::result::Result<Self, ::g1gc::Error> {
                    ::core::result::Result::Ok(match __view { #(#held,)* })
                }

                #[inline(always)]
                fn is_in(__view: <Self as ::g1gc::__derive::Inline>::View<'_>, _access: ::g1gc::__derive::Access<'_>) -> bool {
                    match __view { #(#checked,)* }
                }

                #[inline(always)]
                unsafe fn load_from_place(__place: ::g1gc::__derive::Place<'_>) -> ::core::option::Option<<Self as ::g1gc::__derive::Inline>::View<'_>> {
                    let _place = &mut { __place };
                    ::core::option::Option::Some(#load)
                }

                #[inline(always)]
                unsafe fn store_to_place(__place: ::g1gc::__derive::Place<'_>, __view: <Self as ::g1gc::__derive::Inline>::View<'_>) {
                    let _place = &mut { __place };
                    #store
                }
            }
        }
    }

    fn load(&self) -> TokenStream {
        let take = |Field { ty, .. }: &Field| quote!(unsafe { _place.take::<#ty>() }?);
        let mut views = self.subject.variants.iter().map(|variant| variant.build(&self.name, take));
        if !self.subject.is_enum {
            return views.next().into_token_stream();
        }
        let tags = 0..self.subject.variants.len() as u32;
        quote! {
            match unsafe { _place.take::<u32>() }? {
                #(#tags => #views,)*
                // A racing write of an enum around this one can leave any number here.
                _ => return ::core::option::Option::None,
            }
        }
    }

    fn store(&self) -> TokenStream {
        let arms = self.subject.variants.iter().zip(0u32..).map(|(variant, tag)| {
            let (pattern, own) = (variant.pattern(&self.name), variant.layout(variant.fields.len()));
            let tag = self.subject.is_enum.then(|| {
                quote!(unsafe { _place.put_tag(#tag, const { #own }, <Self as ::g1gc::Trace>::LAYOUT) };)
            });
            let fields = variant.fields.iter().map(|Field { ty, binding, .. }| quote!(unsafe { _place.put::<#ty>(#binding) };));
            quote!(#pattern => { #tag #(#fields)* })
        });
        quote!(match __view { #(#arms)* })
    }
}
