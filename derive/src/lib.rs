//! The macros `#[derive(Problem)]` and `#[derive(Variables)]`. Use them through the `karush` crate, which documents them.

mod generate;
mod parse;
mod validate;
mod variables;

use proc_macro::TokenStream;
use syn::{DeriveInput, parse_macro_input};

/// Implements `karush::Problem`, in both precisions, from the methods that `#[problem(..)]` names.
#[proc_macro_derive(Problem, attributes(problem))]
pub fn derive_problem(input: TokenStream) -> TokenStream {
    let input = parse_macro_input!(input as DeriveInput);
    match parse::entries(&input).and_then(|entries| validate::model(&input, entries)) {
        Ok(model) => generate::implementations(&input, &model),
        Err(error) => generate::stub(&input, &error),
    }
    .into()
}

/// Implements `karush::Variables` for a struct of `T`s, arrays and other such structs.
#[proc_macro_derive(Variables)]
pub fn derive_variables(input: TokenStream) -> TokenStream {
    variables::implementations(&parse_macro_input!(input as DeriveInput)).into()
}
