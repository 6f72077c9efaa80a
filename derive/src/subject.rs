//! The type that the derive is on. A struct counts as an enum of one variant that has no tag.

use proc_macro2::{Group, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::{
    Data, DeriveInput, Error, Fields, Generics, Ident, Member, Visibility, parse_quote,
    spanned::Spanned,
};

#[derive(Clone)]
pub struct Subject {
    pub name: Ident,
    pub visibility: Visibility,
    /// With the bounds that its fields need, and no `Self`.
    pub generics: Generics,
    pub is_enum: bool,
    pub variants: Vec<Variant>,
}

#[derive(Clone)]
pub struct Variant {
    /// `None` for a struct.
    pub name: Option<Ident>,
    pub fields: Vec<Field>,
    /// As it was declared, for its brackets.
    pub declared: Fields,
}

#[derive(Clone)]
pub struct Field {
    pub member: Member,
    pub visibility: Visibility,
    /// With no `Self`.
    pub ty: TokenStream,
    /// Its name in a pattern.
    pub binding: Ident,
}

impl Subject {
    pub fn new(input: DeriveInput) -> Result<Self, Error> {
        let DeriveInput { ident: name, vis: visibility, mut generics, data, .. } = input;
        if let Some(lifetime) = generics.lifetimes().next() {
            let message =
                "a heap object cannot borrow: use `Ref<T>` for `&T`, and `Ref<Str>` for `&str`";
            return Err(Error::new(lifetime.span(), message));
        }
        let arguments = generics.split_for_impl().1.to_token_stream();
        let own = quote!(#name #arguments);
        let is_enum = matches!(data, Data::Enum(_));
        let variants: Vec<_> = match data {
            Data::Struct(data) => vec![Variant::new(None, data.fields, &own)],
            Data::Enum(data) if !data.variants.is_empty() => {
                let variants = data.variants.into_iter();
                variants.map(|it| Variant::new(Some(it.ident), it.fields, &own)).collect()
            }
            Data::Enum(_) => {
                return Err(Error::new(name.span(), "`Trace` needs at least one variant"));
            }
            Data::Union(_) => {
                let message = "the collector cannot tell what a union holds: use an enum";
                return Err(Error::new(name.span(), message));
            }
        };

        let parameters = parameters(&generics);
        generics.type_params_mut().for_each(|it| it.bounds.push(parse_quote!('static)));
        let bounds = generics.make_where_clause();
        for Field { ty, .. } in variants.iter().flat_map(|variant| &variant.fields) {
            if mentions(ty.clone(), &parameters) {
                bounds.predicates.push(parse_quote!(#ty: ::g1gc::Stored));
            }
        }
        let bounds = syn::parse2(without_self(bounds.to_token_stream(), &own)).ok();
        let mut generics: Generics = syn::parse2(without_self(generics.to_token_stream(), &own))?;
        generics.where_clause = bounds;
        Ok(Self { name, visibility, generics, is_enum, variants })
    }

    /// With what `Stored` promises of a view spelt out, for each field that is a type parameter. A
    /// bound that names the view's type makes the compiler forget that promise.
    pub fn with_view_bounds(&self) -> Self {
        let mut bounded = self.clone();
        let types = self.variants.iter().flat_map(|variant| &variant.fields).map(|field| &field.ty);
        for ty in
            types.filter(|ty| self.generics.type_params().any(|it| it.ident == ty.to_string()))
        {
            bounded.generics.make_where_clause().predicates.push(parse_quote! {
                for<'__n> <#ty as ::g1gc::Stored>::View<'__n>:
                    ::core::marker::Copy + ::core::fmt::Debug + ::core::cmp::PartialEq
            });
        }
        // With a binder, a bound that fails is no error by itself, and the code may assume it. So
        // the view adds no error to those of `checks`.
        for Field { ty, .. } in self.concrete_fields() {
            let bound = parse_quote!(for<'__n> #ty: ::g1gc::Stored);
            bounded.generics.make_where_clause().predicates.push(bound);
        }
        bounded
    }

    /// One error for each field that cannot be stored, whatever the type's parameters are.
    pub fn checks(&self) -> TokenStream {
        let checks = self.concrete_fields().map(Field::stored);
        quote!(const _: fn() = || { #(_ = #checks::FIELD;)* };)
    }

    fn concrete_fields(&self) -> impl Iterator<Item = &Field> {
        let (parameters, fields) =
            (parameters(&self.generics), self.variants.iter().flat_map(|it| &it.fields));
        fields.filter(move |field| !mentions(field.ty.clone(), &parameters))
    }

    /// The whole layout. An enum's variants overlap, data with data and slots with slots.
    pub fn layout(&self) -> TokenStream {
        let mut each = self.variants.iter().map(|variant| variant.layout(variant.fields.len()));
        let first = each.next();
        quote!(#first #(.or(#each))*)
    }
}

impl Field {
    /// Its type, as the start of a path to an item of `Stored`.
    pub fn stored(&self) -> TokenStream {
        let ty = &self.ty;
        quote!(<#ty as ::g1gc::Stored>)
    }
}

impl Variant {
    fn new(name: Option<Ident>, declared: Fields, own: &TokenStream) -> Self {
        let fields = declared.iter().zip(declared.members()).enumerate();
        let fields = fields.map(|(index, (field, member))| Field {
            member,
            visibility: field.vis.clone(),
            ty: without_self(field.ty.to_token_stream(), own),
            binding: format_ident!("__field{index}"),
        });
        Self { name, fields: fields.collect(), declared }
    }

    /// The layout of its tag, if it has one, and of its first `count` fields.
    pub fn layout(&self, count: usize) -> TokenStream {
        let tag = self.name.as_ref().map(|_| quote!(<u32 as ::g1gc::Stored>));
        let types = tag.into_iter().chain(self.fields[..count].iter().map(Field::stored));
        quote!(::g1gc::__derive::Layout::EMPTY #(.and(#types::FIELD))*)
    }

    /// This variant of the type `of`, with what `value` gives for each field.
    pub fn build(&self, of: impl ToTokens, value: impl Fn(&Field) -> TokenStream) -> TokenStream {
        let (name, members) = (self.name.iter(), self.fields.iter().map(|field| &field.member));
        let values = self.fields.iter().map(value);
        quote!(#of #(::#name)* { #(#members: #values),* })
    }

    /// A pattern that binds every field. It fails to compile if another macro has added one since.
    pub fn pattern(&self, of: impl ToTokens) -> TokenStream {
        self.build(of, |field| field.binding.to_token_stream())
    }
}

/// The names of the type and const parameters.
fn parameters(generics: &Generics) -> Vec<Ident> {
    let types = generics.type_params().map(|it| it.ident.clone());
    types.chain(generics.const_params().map(|it| it.ident.clone())).collect()
}

fn without_self(tokens: TokenStream, own: &TokenStream) -> TokenStream {
    let replace = |token| match token {
        TokenTree::Ident(name) if name == "Self" => own.clone(),
        TokenTree::Group(group) => {
            let mut inner = Group::new(group.delimiter(), without_self(group.stream(), own));
            inner.set_span(group.span());
            inner.into_token_stream()
        }
        other => other.into_token_stream(),
    };
    tokens.into_iter().map(replace).collect()
}

fn mentions(tokens: TokenStream, names: &[Ident]) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(name) => names.contains(&name),
        TokenTree::Group(group) => mentions(group.stream(), names),
        _ => false,
    })
}
