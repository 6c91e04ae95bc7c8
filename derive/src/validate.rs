//! Checks that the entries make one problem.

use syn::{Data, DeriveInput, Error, Ident, Path, Result, Type};

use crate::parse::{Entry, Goal, Key, Value, key_list};

/// A problem's keys. The identifiers are the user's tokens, so errors point at them.
pub struct Model {
    pub goal: Goal,
    pub objective: Ident,
    pub loss: Option<Ident>,
    pub subject_to: Option<Ident>,
    pub linear: Option<Ident>,
    pub bounds: Option<Ident>,
    pub scales: Option<Ident>,
    pub variables: Option<Path>,
    /// The variant of `Mode` that `derivatives` chooses.
    pub mode: &'static str,
    pub argmin: Option<Box<Type>>,
}

pub fn model(input: &DeriveInput, entries: Vec<Entry>) -> Result<Model> {
    check_struct(input)?;
    check_repeats(&entries)?;
    check_argmin(&entries)?;
    check_loss(&entries)?;

    let (mut objective, mut subject_to, mut linear, mut bounds, mut argmin) = (None, None, None, None, None);
    let (mut scales, mut loss, mut variables, mut mode) = (None, None, None, "Auto");
    for Entry { key, value, .. } in entries {
        match (key, value) {
            (_, Value::Type(parameter)) => argmin = Some(parameter),
            (_, Value::Struct(path)) => variables = Some(path),
            (Key::Objective(goal), Value::Name(name)) => objective = Some((goal, name)),
            (Key::Loss, Value::Name(name)) => loss = Some(name),
            (Key::SubjectTo, Value::Name(name)) => subject_to = Some(name),
            (Key::Linear, Value::Name(name)) => linear = Some(name),
            (Key::Bounds, Value::Name(name)) => bounds = Some(name),
            (Key::Scales, Value::Name(name)) => scales = Some(name),
            (_, Value::Name(name)) if name == "dual" => mode = "Dual",
            (_, Value::Name(name)) if name == "tape" => mode = "Tape",
            (_, Value::Name(name)) => {
                return Err(Error::new(name.span(), "write `dual` or `tape`, or remove the key to have one chosen"));
            }
        }
    }
    let Some((goal, objective)) = objective else {
        let keys = key_list(is_objective);
        let message = format!("no objective: add `#[problem(minimize = name_of_method)]`, with one of the keys {keys}");
        return Err(Error::new(input.ident.span(), message));
    };
    Ok(Model { goal, objective, loss, subject_to, linear, bounds, scales, variables, mode, argmin })
}

fn is_objective(key: Key) -> bool {
    matches!(key, Key::Objective(_))
}

fn check_struct(input: &DeriveInput) -> Result<()> {
    let (span, what) = match &input.data {
        Data::Enum(data) => (data.enum_token.span, "enum"),
        Data::Union(data) => (data.union_token.span, "union"),
        Data::Struct(data) => {
            let mut attributes = data.fields.iter().flat_map(|field| &field.attrs);
            return match attributes.find(|attribute| attribute.path().is_ident("problem")) {
                Some(attribute) => Err(Error::new_spanned(attribute, "move `#[problem(..)]` above the struct")),
                None => Ok(()),
            };
        }
    };
    Err(Error::new(span, format!("`Problem` can only be derived for a struct; make this {what} a field of one")))
}

fn check_repeats(entries: &[Entry]) -> Result<()> {
    for (k, Entry { token, key, .. }) in entries.iter().enumerate() {
        for earlier in &entries[..k] {
            let message = if is_objective(*key) && is_objective(earlier.key) {
                format!("a problem has one objective, and `{}` already gives it; remove one of them", earlier.token)
            } else if *key != earlier.key {
                continue;
            } else if matches!(key, Key::SubjectTo | Key::Linear) {
                format!("`{token}` is given twice; return all its constraints from one method")
            } else {
                format!("`{token}` is given twice; remove one of them")
            };
            return Err(Error::new(token.span(), message));
        }
    }
    Ok(())
}

fn check_loss(entries: &[Entry]) -> Result<()> {
    let is_other = |entry: &Entry| is_objective(entry.key) && entry.key != Key::Objective(Goal::LeastSquares);
    match entries.iter().find(|entry| entry.key == Key::Loss) {
        Some(loss) if entries.iter().any(is_other) => {
            Err(Error::new(loss.token.span(), "a loss applies to residuals; give them with the key `least_squares`"))
        }
        _ => Ok(()),
    }
}

fn check_argmin(entries: &[Entry]) -> Result<()> {
    let Some(argmin) = entries.iter().find(|entry| entry.key == Key::Argmin) else { return Ok(()) };
    for Entry { token, key, .. } in entries {
        let cause = match key {
            Key::SubjectTo | Key::Linear | Key::Bounds => "would ignore",
            Key::Objective(Goal::Minimax | Goal::MinimaxAbs | Goal::Maximin) => "cannot take the kinks of",
            _ => continue,
        };
        let message = format!(
            "argmin's own solvers {cause} `{token}`; remove this key, and give argmin's `Executor` \
             a karush solver such as `Sqp`, which does not need it"
        );
        return Err(Error::new(argmin.token.span(), message));
    }
    Ok(())
}
