//! Reads the `key = value` entries of the `#[problem(..)]` attributes.

use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::{DeriveInput, Error, Ident, LitStr, Meta, Path, Result, Token, Type};

/// What an objective key asks for.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Minimize,
    Maximize,
    Minimax,
    MinimaxAbs,
    Maximin,
    LeastSquares,
}

/// The meaning of a key.
#[derive(Clone, Copy, PartialEq)]
pub enum Key {
    Objective(Goal),
    Loss,
    SubjectTo,
    Linear,
    Bounds,
    Scales,
    Variables,
    Derivatives,
    Argmin,
}

const KEYS: [(&str, Key); 14] = [
    ("minimize", Key::Objective(Goal::Minimize)),
    ("maximize", Key::Objective(Goal::Maximize)),
    ("minimax", Key::Objective(Goal::Minimax)),
    ("minimax_abs", Key::Objective(Goal::MinimaxAbs)),
    ("maximin", Key::Objective(Goal::Maximin)),
    ("least_squares", Key::Objective(Goal::LeastSquares)),
    ("loss", Key::Loss),
    ("subject_to", Key::SubjectTo),
    ("linear", Key::Linear),
    ("bounds", Key::Bounds),
    ("scales", Key::Scales),
    ("variables", Key::Variables),
    ("derivatives", Key::Derivatives),
    ("argmin", Key::Argmin),
];

/// The right side of an entry.
pub enum Value {
    Name(Ident),
    Type(Box<Type>),
    Struct(Path),
}

/// One `key = value`.
pub struct Entry {
    pub token: Ident,
    pub key: Key,
    pub value: Value,
}

/// The entries of all the `#[problem(..)]` attributes, in order.
pub fn entries(input: &DeriveInput) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for attribute in input.attrs.iter().filter(|attribute| attribute.path().is_ident("problem")) {
        let Meta::List(list) = &attribute.meta else {
            return Err(Error::new_spanned(attribute, "write the keys in brackets: `#[problem(minimize = cost)]`"));
        };
        entries.extend(list.parse_args_with(Punctuated::<Entry, Token![,]>::parse_terminated)?);
    }
    Ok(entries)
}

impl Parse for Entry {
    fn parse(input: ParseStream) -> Result<Self> {
        let token: Ident = input.parse().map_err(|error| Error::new(error.span(), expected_keys("expected a key")))?;
        let Some(&(_, key)) = KEYS.iter().find(|(name, _)| token == name) else {
            return Err(Error::new(token.span(), unknown_key(&token.to_string())));
        };
        let usage = match key {
            Key::Argmin => "`argmin` takes the type of the parameter: `argmin = Vec<f64>`".to_owned(),
            Key::Variables => "`variables` takes a struct that derives `Variables`: `variables = Size`".to_owned(),
            Key::Derivatives => "write `derivatives = dual` or `derivatives = tape`".to_owned(),
            _ => format!("`{token}` takes the bare name of a method: `{token} = name`"),
        };
        if input.parse::<Token![=]>().is_err() || input.is_empty() {
            return Err(Error::new(token.span(), usage));
        }
        if let Ok(text) = input.fork().parse::<LitStr>() {
            return Err(Error::new(text.span(), format!("remove the quotation marks: `{token} = {}`", text.value())));
        }
        let span = input.span();
        let value = match key {
            Key::Argmin => input.parse().map(Value::Type),
            Key::Variables => input.parse().map(Value::Struct),
            _ => input.parse().map(Value::Name),
        };
        match value {
            Ok(_) if input.peek(Ident) => Err(input.error("put a comma before this key")),
            Ok(value) if input.is_empty() || input.peek(Token![,]) => Ok(Self { token, key, value }),
            _ => Err(Error::new(span, usage)),
        }
    }
}

fn unknown_key(name: &str) -> String {
    let respelt = name.to_lowercase().replace("ise", "ize").replace("constraints", "subject_to");
    match KEYS.iter().find(|(key, _)| key.replace('_', "").starts_with(&respelt.replace('_', ""))) {
        Some((key, _)) => format!("unknown key `{name}`; did you mean `{key}`?"),
        None => expected_keys(&format!("unknown key `{name}`")),
    }
}

fn expected_keys(complaint: &str) -> String {
    format!("{complaint}; the keys are {}", key_list(|_| true))
}

/// The names of the chosen keys, for a message.
pub fn key_list(is_chosen: impl Fn(Key) -> bool) -> String {
    let names: Vec<_> = KEYS.iter().filter(|(_, key)| is_chosen(*key)).map(|(name, _)| format!("`{name}`")).collect();
    names.join(", ")
}
