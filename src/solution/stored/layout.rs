//! Reads format 1 where it is positional, by following a description of it in `format-1.txt`.
//!
//! Each definition there gives a name, a kind and the members, and ends with a semicolon:
//!
//! ```text
//! NAME struct FIELD:TYPE ...;    NAME tuple TYPE ...;    NAME enum VARIANT VARIANT:TYPE ...;
//! ```
//!
//! A `TYPE` is a name, a primitive, `text`, `real` (a number in the run's precision), or one of these:
//!
//! | Type | Meaning |
//! |---|---|
//! | `list:T`, `option:T`, `3:T` | a `Vec`, an `Option`, an array |
//! | `single:T` | within it `real` is `f32`, not `f64` |
//! | `skip:T` | it is read and dropped |
//! | `.NAME` | the definition `METHOD.NAME`, for the method whose data these are |

use std::collections::HashMap;
use std::fmt;
use std::sync::LazyLock;

use ciborium::Value;
use serde::de::{self, DeserializeSeed, EnumAccess, SeqAccess, VariantAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// The kind and then the members of each definition.
static DEFINITIONS: LazyLock<HashMap<&str, Vec<&str>>> = LazyLock::new(|| {
    let lines = include_str!("format-1.txt").lines().filter(|line| !line.starts_with('#'));
    let words: Vec<_> = lines.flat_map(str::split_whitespace).collect();
    let definitions = words.split_inclusive(|word| word.ends_with(';'));
    definitions.map(|words| (words[0], words[1..].iter().map(|word| word.trim_end_matches(';')).collect())).collect()
});

/// The struct `name` with its fields named, given its first value and a reader of the others.
pub fn read_format_1<'de, A: SeqAccess<'de>>(
    name: &str,
    method: &'static str,
    first: u64,
    others: A,
) -> Result<Value, A::Error> {
    let (walk, fields) = (Walk { kind: "", method, is_single: false, is_skipped: false }, &DEFINITIONS[name][1..]);
    walk.read_fields(&fields[1..], vec![(split(fields[0]).0.into(), first.into())], others)
}

/// The parts of `word` before and after its first colon.
fn split(word: &'static str) -> (&'static str, &'static str) {
    word.split_once(':').unwrap_or((word, ""))
}

/// Reads one value of the type `kind`.
#[derive(Clone, Copy)]
struct Walk {
    kind: &'static str,
    method: &'static str,
    is_single: bool,
    is_skipped: bool,
}

impl Walk {
    fn of(self, kind: &'static str) -> Self {
        Self { kind, ..self }
    }

    fn read_next<'de, A: SeqAccess<'de>>(self, values: &mut A) -> Result<Value, A::Error> {
        values.next_element_seed(self)?.ok_or_else(|| de::Error::custom("the data end too soon"))
    }

    fn read_fields<'de, A: SeqAccess<'de>>(
        self,
        fields: &[&'static str],
        mut named: Vec<(Value, Value)>,
        mut values: A,
    ) -> Result<Value, A::Error> {
        for (name, kind) in fields.iter().copied().map(split) {
            let value = self.of(kind).read_next(&mut values)?;
            named.extend((!self.is_skipped).then(|| (name.into(), value)));
        }
        Ok(Value::Map(named))
    }
}

impl<'de> DeserializeSeed<'de> for Walk {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        let (word, inner) = split(self.kind);
        let within = |shape| Compound { walk: self.of(inner), shape };
        match word {
            "real" if self.is_single => f32::deserialize(deserializer).map(Value::from),
            "real" | "f64" => f64::deserialize(deserializer).map(Value::from),
            "bool" => bool::deserialize(deserializer).map(Value::from),
            "u8" => u8::deserialize(deserializer).map(Value::from),
            "u32" => u32::deserialize(deserializer).map(Value::from),
            "u64" => u64::deserialize(deserializer).map(Value::from),
            "text" => String::deserialize(deserializer).map(Value::from),
            "list" => deserializer.deserialize_seq(within(Shape::Alike)),
            "option" => deserializer.deserialize_option(within(Shape::Alike)),
            "single" => Self { is_single: true, ..self.of(inner) }.deserialize(deserializer),
            "skip" => Self { is_skipped: true, ..self.of(inner) }.deserialize(deserializer),
            _ => {
                if let Ok(length) = word.parse() {
                    return deserializer.deserialize_tuple(length, within(Shape::Alike));
                }
                let definition = DEFINITIONS.get(word).or_else(|| DEFINITIONS.get(&*format!("{}{word}", self.method)));
                match definition.and_then(|words| words.split_first()) {
                    Some((&"struct", fields)) => {
                        deserializer.deserialize_tuple(fields.len(), within(Shape::Struct(fields)))
                    }
                    Some((&"tuple", kinds)) => deserializer.deserialize_tuple(kinds.len(), within(Shape::Tuple(kinds))),
                    Some((_, variants)) => deserializer.deserialize_enum(word, &[], within(Shape::Enum(variants))),
                    None => Err(de::Error::custom(format_args!("format 1 held no run of {}", self.method))),
                }
            }
        }
    }
}

enum Shape {
    /// Members of the walk's own type.
    Alike,
    Struct(&'static [&'static str]),
    Tuple(&'static [&'static str]),
    Enum(&'static [&'static str]),
}

/// Reads the members of a value that has some.
struct Compound {
    walk: Walk,
    shape: Shape,
}

impl<'de> Visitor<'de> for Compound {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("data in format 1")
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.walk.deserialize(deserializer)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut values: A) -> Result<Value, A::Error> {
        let (Self { walk, shape }, mut members) = (self, Vec::new());
        match shape {
            Shape::Struct(fields) => return walk.read_fields(fields, Vec::new(), values),
            Shape::Tuple(kinds) => {
                members = kinds.iter().map(|kind| walk.of(kind).read_next(&mut values)).collect::<Result<_, _>>()?;
            }
            Shape::Alike | Shape::Enum(_) => {
                while let Some(member) = values.next_element_seed(walk)? {
                    members.extend((!walk.is_skipped).then_some(member));
                }
            }
        }
        Ok(Value::Array(members))
    }

    fn visit_enum<A: EnumAccess<'de>>(self, data: A) -> Result<Value, A::Error> {
        let (index, contents) = data.variant::<u32>()?;
        let variant = if let Shape::Enum(variants) = self.shape { variants.get(index as usize) } else { None };
        match split(variant.ok_or_else(|| de::Error::custom(format_args!("there is no variant {index}")))?) {
            (name, "") => contents.unit_variant().map(|()| name.into()),
            (name, kind) => Ok(Value::Map(vec![(name.into(), contents.newtype_variant_seed(self.walk.of(kind))?)])),
        }
    }
}
