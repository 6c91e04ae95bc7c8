//! `#[derive(Variables)]`: lays the fields of a struct out in a list.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Error, Expr, GenericParam, Ident, Member, Result, Type};

/// The form of a field.
enum Part<'a> {
    /// A `T`.
    One,
    Array(Box<Self>, &'a Expr),
    /// A type that has a layout of its own.
    Nested(&'a Type),
}

/// The implementations, or the error with ones that keep it from causing others wherever the struct is used.
pub fn implementations(input: &DeriveInput) -> TokenStream {
    let number = match number(input) {
        Ok(number) => number,
        Err(error) => return error.to_compile_error(),
    };
    match fields(input, number) {
        Ok(fields) => generate(input, number, &body(&fields, number)),
        Err(error) => {
            let unreachable = quote!(::core::unreachable!());
            let stub = generate(input, number, &[quote!(0), unreachable.clone(), unreachable.clone(), unreachable]);
            let error = error.to_compile_error();
            quote!(#error #stub)
        }
    }
}

/// The type parameter, `T`.
fn number(input: &DeriveInput) -> Result<&Ident> {
    let (name, mut parameters) = (&input.ident, input.generics.type_params());
    match (parameters.next(), parameters.next()) {
        (Some(parameter), None) => Ok(&parameter.ident),
        (None, _) => {
            let message = format!("make the struct generic over its numbers: `struct {name}<T>`, with `T` for `f64`");
            Err(Error::new(name.span(), message))
        }
        (_, Some(second)) => {
            Err(Error::new(second.ident.span(), "a struct of variables has one type parameter; remove this one"))
        }
    }
}

fn fields<'a>(input: &'a DeriveInput, number: &Ident) -> Result<Vec<(Member, Part<'a>)>> {
    let span = match &input.data {
        Data::Struct(data) => {
            let parts = data.fields.iter().map(|field| part(&field.ty, number));
            return data.fields.members().zip(parts).map(|(member, part)| Ok((member, part?))).collect();
        }
        Data::Enum(data) => data.enum_token.span,
        Data::Union(data) => data.union_token.span,
    };
    Err(Error::new(
        span,
        "`Variables` can only be derived for a struct, since the variables are the same at every point",
    ))
}

fn part<'a>(field: &'a Type, number: &Ident) -> Result<Part<'a>> {
    let is_named =
        |name: &str| matches!(field, Type::Path(p) if p.path.segments.last().is_some_and(|s| s.ident == name));
    let advice = match field {
        Type::Path(path) if path.path.is_ident(number) => return Ok(Part::One),
        Type::Array(array) => return Ok(Part::Array(Box::new(part(&array.elem, number)?), &array.len)),
        Type::Paren(inner) => return part(&inner.elem, number),
        Type::Group(inner) => return part(&inner.elem, number),
        _ if !mentions(field.to_token_stream(), number) => {
            format!("every field is a variable; write `{number}` here, or move this field to the problem's struct")
        }
        _ if ["Vec", "DVector", "DMatrix"].into_iter().any(is_named) => {
            format!("the number of variables must be fixed; write an array such as `[{number}; 10]`")
        }
        Type::Path(_) => return Ok(Part::Nested(field)),
        _ => format!("a field is a `{number}`, an array, or another struct that derives `Variables`"),
    };
    Err(Error::new_spanned(field, advice))
}

fn mentions(tokens: TokenStream, name: &Ident) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(ident) => ident == *name,
        TokenTree::Group(group) => mentions(group.stream(), name),
        _ => false,
    })
}

/// Each method gives an expression. They read the entries from `__x`, the number of one from `__i`, and write `__path`.
impl Part<'_> {
    fn layout(nested: &Type, number: &Ident) -> TokenStream {
        quote_spanned!(nested.span()=> <#nested as ::karush::__private::Layout<#number>>)
    }

    fn count(&self, number: &Ident) -> TokenStream {
        match self {
            Self::One => quote!(1_usize),
            Self::Array(item, length) => {
                let item = item.count(number);
                quote!((#item * (#length)))
            }
            Self::Nested(nested) => {
                let layout = Self::layout(nested, number);
                quote!(#layout::__COUNT)
            }
        }
    }

    fn read(&self, number: &Ident) -> TokenStream {
        match self {
            Self::One => quote!(::core::clone::Clone::clone(&__x[0])),
            Self::Array(item, _) => {
                let (count, read) = (item.count(number), item.read(number));
                quote!(::core::array::from_fn(|__k| { let __x = &__x[__k * #count..]; #read }))
            }
            Self::Nested(nested) => {
                let layout = Self::layout(nested, number);
                quote!(#layout::__read(__x))
            }
        }
    }

    fn get(&self, place: TokenStream, number: &Ident) -> TokenStream {
        match self {
            Self::One => quote!(&#place),
            Self::Array(item, _) => {
                let (count, get) = (item.count(number), item.get(quote!((*__item)), number));
                quote!({ let (__item, __i) = (&#place[__i / #count], __i % #count); #get })
            }
            Self::Nested(nested) => {
                let layout = Self::layout(nested, number);
                quote!(#layout::__get(&#place, __i))
            }
        }
    }

    fn spell(&self, number: &Ident) -> TokenStream {
        match self {
            Self::One => quote!({}),
            Self::Array(item, _) => {
                let (count, spell) = (item.count(number), item.spell(number));
                quote!({ ::karush::__private::spell_index(__i / #count, __path); let __i = __i % #count; #spell })
            }
            Self::Nested(nested) => {
                let layout = Self::layout(nested, number);
                quote!(#layout::__spell(__i, __path))
            }
        }
    }
}

/// The count, and the bodies of `__read`, `__get` and `__spell`.
fn body(fields: &[(Member, Part<'_>)], number: &Ident) -> [TokenStream; 4] {
    let (mut offset, mut read, mut get, mut spell) = (quote!(0_usize), Vec::new(), Vec::new(), Vec::new());
    for (member, part) in fields {
        let path = match member {
            Member::Named(name) => format!(".{}", name.unraw()),
            Member::Unnamed(index) => format!(".{}", index.index),
        };
        let (count, value) = (part.count(number), part.read(number));
        let (entry, rest) = (part.get(quote!(self.#member), number), part.spell(number));
        read.push(quote!(#member: { let __x = &__x[#offset..]; #value }));
        get.push(quote!(if __i < #count { return #entry; } let __i = __i - #count;));
        spell.push(quote!(if __i < #count { __path.push_str(#path); #rest; return; } let __i = __i - #count;));
        offset = quote!(#offset + #count);
    }
    let read = quote!(let __x = &__x[..#offset]; Self { #(#read,)* });
    [offset, read, quote!(#(#get)* ::core::unreachable!()), quote!(#(#spell)*)]
}

fn generate(input: &DeriveInput, number: &Ident, [count, read, get, spell]: &[TokenStream; 4]) -> TokenStream {
    let (name, (parameters, arguments, clause)) = (&input.ident, input.generics.split_for_impl());
    let shape = input.generics.params.iter().map(|parameter| match parameter {
        GenericParam::Type(_) => quote!(f64),
        GenericParam::Const(constant) => constant.ident.to_token_stream(),
        GenericParam::Lifetime(lifetime) => lifetime.lifetime.to_token_stream(),
    });
    quote! {
        #[automatically_derived]
        impl #parameters ::karush::Variables<#number> for #name #arguments #clause {}

        #[automatically_derived]
        #[allow(clippy::modulo_one)]
        impl #parameters ::karush::__private::Layout<#number> for #name #arguments #clause {
            type __Shape = #name<#(#shape),*>;
            const __COUNT: usize = #count;

            #[inline]
            fn __read(__x: &[#number]) -> Self where #number: ::core::clone::Clone { #read }
            #[inline]
            fn __get(&self, __i: usize) -> &#number { #get }
            fn __spell(__i: usize, __path: &mut ::std::string::String) { #spell }
        }
    }
}
