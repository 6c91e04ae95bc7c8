//! Writes the glue between the user's methods and the library.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Error, GenericArgument, Ident, Path, PathArguments, Type, parse_quote, parse_quote_spanned};

use crate::parse::Goal;
use crate::validate::Model;

/// The type of the numbers in the glue. If a method asks for any other bound, the compiler's error begins with this
/// name, and a derive has no other way to add to that error.
const NUMBER: &str = "T_whose_bound_must_be_Scalar_FieldScalar_RealField_or_DualNum";

/// All that the derive implements.
pub fn implementations(input: &DeriveInput, model: &Model) -> TokenStream {
    let (forwarding, problem) = (forwarding(input, model), problem(input));
    let argmin = model.argmin.as_ref().map(|parameter| argmin(input, model.goal, parameter));
    quote!(#forwarding #problem #argmin)
}

/// The error, and an implementation that keeps it from causing others wherever the problem is used.
pub fn stub(input: &DeriveInput, error: &Error) -> TokenStream {
    let (error, header) = (error.to_compile_error(), problem_header(input));
    let result = quote!(::core::result::Result<(), ::karush::Halt>);
    quote! {
        #error
        #header {
            fn describe(&self, _: &[__F], _: &mut ::karush::Description<__F>) -> #result { ::core::unreachable!() }
            fn values(&self, _: &[__F], _: &mut [__F]) -> #result { ::core::unreachable!() }
        }
    }
}

/// `impl Trait for Struct`, with the struct's generics.
fn header(input: &DeriveInput, implemented: TokenStream) -> TokenStream {
    let (name, (parameters, arguments, clause)) = (&input.ident, input.generics.split_for_impl());
    quote!(#[automatically_derived] impl #parameters #implemented for #name #arguments #clause)
}

/// `impl<F: Real> Problem<F> for Struct`.
fn problem_header(input: &DeriveInput) -> TokenStream {
    let mut generics = input.generics.clone();
    generics.params.push(parse_quote!(__F: ::karush::Real));
    let (name, parameters, (_, arguments, clause)) =
        (&input.ident, generics.split_for_impl().0, input.generics.split_for_impl());
    quote!(#[automatically_derived] impl #parameters ::karush::Problem<__F> for #name #arguments #clause)
}

fn problem(input: &DeriveInput) -> TokenStream {
    let (header, glue) = (problem_header(input), quote!(::karush::__private));
    let result = quote!(::core::result::Result<(), ::karush::Halt>);
    quote! {
            #header {
                fn describe(&self, __start: &[__F], __shape: &mut ::karush::Description<__F>) -> #result {
                    #glue::describe(self, __start, __shape)
                }
                fn values(&self, __x: &[__F], __values: &mut [__F]) -> #result {
                    #glue::values(self, __x, __values)
                }
                fn gradients(&self, __x: &[__F], __gradients: &mut [__F]) -> #result {
                    #glue::gradients(self, __x, __gradients)
                }
                fn hessian(&self, __x: &[__F], __weights: &[__F], __hessian: &mut [__F]) -> #result {
                    #glue::hessian(self, __x, __weights, __hessian)
                }
                fn lend_residuals(&self, __borrower: #glue::Borrower<'_, __F>) {
                    #glue::lend_residuals(self, __borrower)
    }
                fn update_trace(&self, __x: &[__F], __count: usize, __trace: &mut #glue::Trace<__F>) -> #result {
                    #glue::trace(self, __x, __count, __trace)
                }
                fn lend_functions(&self, __borrower: &mut dyn ::core::ops::FnMut(&dyn #glue::Functions<__F>)) {
                #glue::lend_functions(self, __borrower)
            }
            fn shared(&self) -> ::core::option::Option<&(dyn ::karush::Problem<__F> + ::core::marker::Sync)> {
                #[allow(unused_imports)]
                use #glue::{IsShared as _, IsUnshared as _};
                (&#glue::Probe(self)).__shared::<__F>()
            }
            fn confirm(
                    &self,
                    __x: &[__F],
                    __shape: &::karush::Description<__F>,
                ) -> ::core::result::Result<(), ::karush::Error> {
                    #glue::confirm(self, __x, __shape)
                }
            }
        }
}

/// argmin's traits, with this type of parameter.
fn argmin(input: &DeriveInput, goal: Goal, parameter: &Type) -> TokenStream {
    let glue = quote!(::karush::__private::interop);
    // The binder defers the bound, so that a wrong type is reported once, by `accept`, and not at every use.
    let mut input = input.clone();
    input.generics.make_where_clause().predicates.push(parse_quote!(for<'__a> #parameter: #glue::Vector));
    let paired = |name| quote!(<#parameter as #glue::Vector>::#name);
    let mut traits = vec![
        (quote!(CostFunction), quote!(cost), quote!(Output), quote!(<#parameter as ::karush::Parameter>::Real)),
        (quote!(Gradient), quote!(gradient), quote!(Gradient), quote!(#parameter)),
        (quote!(Hessian), quote!(hessian), quote!(Hessian), paired(quote!(Hessian))),
    ];
    if goal == Goal::LeastSquares {
        traits.push((quote!(Operator), quote!(apply), quote!(Output), paired(quote!(Residuals))));
        traits.push((quote!(Jacobian), quote!(jacobian), quote!(Jacobian), paired(quote!(Jacobian))));
    }
    let implementations = traits.into_iter().map(|(name, method, output_name, output)| {
        let header = header(&input, quote!(#glue::#name));
        quote! {
            #header {
                type Param = #parameter;
                type #output_name = #output;

                fn #method(&self, __x: &#parameter) -> ::core::result::Result<#output, #glue::Error> {
                    #glue::#method(self, __x)
                }
            }
        }
    });
    implementations.collect()
}

/// The implementation of `Model`, which calls the user's methods.
fn forwarding(input: &DeriveInput, model: &Model) -> TokenStream {
    let (goal, collector, signature) = match model.goal {
        Goal::Minimize => ("Minimize", "objective", "objective"),
        Goal::Maximize => ("Maximize", "objective", "objective"),
        Goal::Minimax => ("Minimax", "objectives", "list"),
        Goal::MinimaxAbs => ("MinimaxAbs", "objectives", "list"),
        Goal::Maximin => ("Maximin", "objectives", "list"),
        Goal::LeastSquares => ("Minimize", "residuals", "list"),
    };
    let (goal, mode) = (format_ident!("{goal}"), format_ident!("{}", model.mode));
    let number = format_ident!("{NUMBER}");
    let (read, name, shape) = variables(model.variables.as_ref(), &number);
    let mut objective = collect(&model.objective, collector, signature, &read);
    let fitting = (model.goal == Goal::LeastSquares).then(|| fitting(&mut objective, model.loss.as_ref()));
    let [subject_to, linear] = [&model.subject_to, &model.linear]
        .map(|method| method.as_ref().map(|method| collect(method, "constraints", "constraints", &read)));
    let (has_nonlinear, has_linear) = (subject_to.is_some(), linear.is_some());
    let bounds = model.bounds.as_ref().map(|method| describe(method, "bounds", &shape));
    let scales = model.scales.as_ref().map(|method| describe(method, "scales", &shape));
    let accept = model.argmin.as_ref().map(|parameter| quote!(::karush::__private::interop::accept::<#parameter>();));

    let (header, glue) = (header(input, quote!(::karush::__private::Model)), quote!(::karush::__private));
    quote! {
        #header {
            const GOAL: ::karush::Goal = ::karush::Goal::#goal;
            const MODE: #glue::Mode = #glue::Mode::#mode;
            const HAS_NONLINEAR: bool = #has_nonlinear;
            const HAS_LINEAR: bool = #has_linear;
            #fitting

            #[inline]
            #[allow(non_camel_case_types)]
            fn __functions<#number: #glue::AnyScalar>(&self, __x: &[#number], __outputs: &mut #glue::Outputs<#number>) {
                #objective
                #subject_to
            }
            #[inline]
            #[allow(non_camel_case_types)]
            fn __linear<#number: #glue::AnyScalar>(&self, __x: &[#number], __outputs: &mut #glue::Outputs<#number>) {
                #linear
            }
            #[inline]
            fn __bounds<__F: ::karush::Real>(&self, __shape: &mut ::karush::Description<__F>) {
                #name
                #bounds
                #scales
                #accept
            }
        }
    }
}

/// The items of `Model` for least squares. The call of the user's method moves there from `objective`.
fn fitting(objective: &mut TokenStream, loss: Option<&Ident>) -> TokenStream {
    let (glue, number) = (quote!(::karush::__private), format_ident!("{NUMBER}"));
    let summed = quote!(#glue::Model::__residuals(self, __x, #glue::Summed(__outputs, #glue::Model::__loss(self))););
    let call = std::mem::replace(objective, summed);
    let loss = loss.map(|method| {
        let stand_in = stand_in(method, TokenStream::new());
        let body = quote_spanned!(at(method)=> #stand_in ::karush::__private::loss(self.#method()));
        quote!(fn __loss(&self) -> ::karush::Loss { #body })
    });
    quote! {
        const IS_LEAST_SQUARES: bool = true;
        #[inline]
        #[allow(non_camel_case_types)]
        fn __residuals<#number: #glue::AnyScalar>(&self, __x: &[#number], __outputs: impl #glue::Collector<#number>) {
            #call
        }
        #loss
    }
}

/// For the key `variables`: a statement that turns `__x` into the struct, one that names the variables, and its shape.
fn variables(path: Option<&Path>, number: &Ident) -> (TokenStream, TokenStream, TokenStream) {
    let Some(path) = path else { return (TokenStream::new(), TokenStream::new(), quote!(())) };
    let span = Span::call_site().located_at(path.span());
    let (of_numbers, shape) = (holding(path, number), holding(path, &format_ident!("f64")));
    let read = quote_spanned!(span=> let __x = &<#of_numbers as ::karush::__private::Layout<#number>>::__read(__x););
    (read, quote_spanned!(span=> ::karush::__private::variables::<#shape, _>(__shape);), quote!(#shape))
}

/// The struct of variables with `number` for its type parameter, which the user leaves out, or writes as `_`, `T` or `f64`.
fn holding(path: &Path, number: &Ident) -> Path {
    let span = path.span();
    let number = Ident::new(&number.to_string(), span);
    let (mut path, number): (_, GenericArgument) = (path.clone(), parse_quote!(#number));
    let is_number = |argument: &GenericArgument| ["_", "T", "f64", "f32"].contains(&&*quote!(#argument).to_string());
    match path.segments.last_mut().map(|segment| &mut segment.arguments) {
        Some(PathArguments::AngleBracketed(list)) => match list.args.iter().position(is_number) {
            Some(place) => list.args[place] = number,
            None => list.args.insert(0, number),
        },
        Some(arguments) => *arguments = PathArguments::AngleBracketed(parse_quote_spanned!(span=> <#number>)),
        None => {}
    }
    path
}

/// A span at which errors point to the user's token, while names resolve as in the rest of the glue.
fn at(method: &Ident) -> Span {
    Span::call_site().located_at(method.span())
}

/// Passes the result of a method to the `collector` of `Outputs`, through the check of its `signature`.
/// `read` makes its argument.
fn collect(method: &Ident, collector: &str, signature: &str, read: &TokenStream) -> TokenStream {
    let (collector, signature) = (Ident::new(collector, at(method)), Ident::new(signature, at(method)));
    // An unmet bound of the method is reported at its argument, which must therefore be the user's own token.
    let (number, argument) = (Ident::new(NUMBER, at(method)), Ident::new("__argument", method.span()));
    let stand_in = stand_in(method, quote!(_: ::karush::__private::Absent));
    quote_spanned! {at(method)=> {
        #stand_in
        #read
        __outputs.#collector(|| ::karush::__private::#signature::<_, #number, _, _>(__x, |#argument| self.#method(#argument)));
    }}
}

/// Passes the result of a method that takes no variables to the `setter` of the description.
fn describe(method: &Ident, setter: &str, shape: &TokenStream) -> TokenStream {
    let (setter, stand_in) = (Ident::new(setter, at(method)), stand_in(method, TokenStream::new()));
    quote_spanned! {at(method)=> {
        #stand_in
        ::karush::__private::#setter::<#shape, _, _>(__shape, self.#method());
    }}
}

/// A method of the same name that needs one more reference, so it is found only if the user's is missing.
fn stand_in(method: &Ident, parameter: TokenStream) -> TokenStream {
    let mut name = method.clone();
    name.set_span(Span::call_site());
    quote! {
        trait __StandIn {
            fn #name(&self, #parameter) -> ::karush::__private::Absent { ::karush::__private::Absent }
        }
        impl<__P: ?::core::marker::Sized> __StandIn for &__P {}
    }
}
