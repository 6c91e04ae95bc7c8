//! Lets a stored type grow, whatever serde format holds it.
//!
//! Text formats name each field, so a field can be added with a default. bincode, in which argmin saves its
//! checkpoints, stores only values in order. In all binary formats a type is therefore written as an *envelope*:
//! a format number, the named fields as CBOR (RFC 8949), and a checksum. Format 1 had no envelope, and is read by
//! following its [layout](super::layout).

use std::fmt;

use ciborium::Value;
use serde::de::{self, DeserializeOwned, MapAccess, SeqAccess, Visitor};
use serde::ser::{self, SerializeStruct};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::layout::read_format_1;

/// The format that brought the envelope.
const SEALED: u32 = 2;

/// The envelope's fields. bincode reads no more values than it is given names, and format 1 had up to 21.
const FIELDS: [&str; 21] = {
    let mut fields = [""; 21];
    (fields[0], fields[1], fields[2]) = ("format", "contents", "checksum");
    fields
};

/// A type that is stored by the names of its fields.
pub trait Stored: Sized {
    /// The type's name in the layout of format 1.
    const NAME: &'static str;
    /// The method whose options and memory that layout refers to, if any.
    const METHOD: &'static str = "";
    const OPENING: Opening = Opening::Format;

    fn write_fields<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error>;
    fn read_fields<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error>;
}

/// What a type began with in format 1, and so how its envelope must begin to be told apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Opening {
    /// The format number, as a `u32`.
    Format,
    /// A count, as a `u64`. An envelope has the largest, which no run reaches.
    Count,
}

/// For `#[serde(with = "by_name")]`, in data that are known to be CBOR already.
pub mod by_name {
    use super::{Deserializer, Serializer, Stored};

    pub fn serialize<T: Stored, S: Serializer>(value: &T, serializer: S) -> Result<S::Ok, S::Error> {
        value.write_fields(serializer)
    }

    pub fn deserialize<'de, T: Stored, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
        T::read_fields(deserializer)
    }
}

struct Fields<T>(T);

impl<T: Stored> Serialize for Fields<&T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        by_name::serialize(self.0, serializer)
    }
}

impl<'de, T: Stored> Deserialize<'de> for Fields<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        by_name::deserialize(deserializer).map(Self)
    }
}

/// `value` as CBOR.
pub fn encode(value: &impl Serialize) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).map_err(|error| error.to_string())?;
    Ok(bytes)
}

/// The value that `bytes` hold as CBOR.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    ciborium::from_reader(bytes).map_err(|error| match error {
        ciborium::de::Error::Semantic(_, cause) => cause,
        error => error.to_string(),
    })
}

/// Serialises a stored type.
pub fn seal<T: Stored, S: Serializer>(value: &T, serializer: S) -> Result<S::Ok, S::Error> {
    if serializer.is_human_readable() {
        return value.write_fields(serializer);
    }
    let contents = Bytes(encode(&Fields(value)).map_err(ser::Error::custom)?);
    let mut envelope = serializer.serialize_struct(T::NAME, 3)?;
    match T::OPENING {
        Opening::Format => envelope.serialize_field(FIELDS[0], &SEALED)?,
        Opening::Count => envelope.serialize_field(FIELDS[0], &u64::MAX)?,
    }
    envelope.serialize_field(FIELDS[1], &contents)?;
    envelope.serialize_field(FIELDS[2], &crc32fast::hash(&contents.0))?;
    envelope.end()
}

/// Deserialises a stored type, of any format so far.
pub fn open<'de, T: Stored, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    if deserializer.is_human_readable() {
        return T::read_fields(deserializer);
    }
    let opener = Opener { name: T::NAME, method: T::METHOD, opening: T::OPENING };
    let bytes = deserializer.deserialize_struct(T::NAME, &FIELDS, opener)?;
    decode(&bytes).map(|Fields(value)| value).map_err(de::Error::custom)
}

/// Gives the named fields of a type as CBOR.
struct Opener {
    name: &'static str,
    method: &'static str,
    opening: Opening,
}

impl<'de> Visitor<'de> for Opener {
    type Value = Vec<u8>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "a stored {}", self.name)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut values: A) -> Result<Vec<u8>, A::Error> {
        let first = match self.opening {
            Opening::Format => Some(u64::from(next::<Format<SEALED>, A>(&mut values)?.0)).filter(|&format| format == 1),
            Opening::Count => Some(next::<u64, A>(&mut values)?).filter(|&count| count != u64::MAX),
        };
        match first {
            Some(first) => encode(&read_format_1(self.name, self.method, first, values)?).map_err(de::Error::custom),
            None => checked(next::<Bytes, A>(&mut values)?.0, next(&mut values)?),
        }
    }

    /// Binary formats that name their fields, such as CBOR itself.
    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Vec<u8>, A::Error> {
        let (mut fields, mut contents, mut checksum) = (Vec::new(), None, 0);
        while let Some(name) = entries.next_key::<String>()? {
            match name.as_str() {
                "contents" => contents = Some(entries.next_value::<Bytes>()?),
                "checksum" => checksum = entries.next_value()?,
                _ => fields.push((Value::Text(name), entries.next_value()?)),
            }
        }
        match contents {
            Some(contents) => checked(contents.0, checksum),
            None => encode(&Value::Map(fields)).map_err(de::Error::custom),
        }
    }
}

fn next<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(values: &mut A) -> Result<T, A::Error> {
    values.next_element()?.ok_or_else(|| de::Error::custom("the data end too soon"))
}

fn checked<E: de::Error>(contents: Vec<u8>, checksum: u32) -> Result<Vec<u8>, E> {
    if crc32fast::hash(&contents) == checksum {
        Ok(contents)
    } else {
        Err(E::custom("the checksum is wrong, so the data have been altered"))
    }
}

/// The number of a format, which is refused if it is above `LATEST`.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(transparent)]
pub struct Format<const LATEST: u32>(u32);

impl<const LATEST: u32> Default for Format<LATEST> {
    fn default() -> Self {
        Self(LATEST)
    }
}

impl<'de, const LATEST: u32> Deserialize<'de> for Format<LATEST> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u32::deserialize(deserializer)? {
            format if (1..=LATEST).contains(&format) => Ok(Self(format)),
            format => Err(de::Error::custom(format_args!(
                "the data are in format {format}, but this release of karush reads formats up to {LATEST}"
            ))),
        }
    }
}

/// Bytes that are stored as one block, where serde would list them one by one.
#[derive(Debug)]
pub struct Bytes(pub Vec<u8>);

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_byte_buf(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Bytes {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a block of bytes")
    }
    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Self, E> {
        Ok(Self(bytes.into()))
    }
    fn visit_byte_buf<E>(self, bytes: Vec<u8>) -> Result<Self, E> {
        Ok(Self(bytes))
    }
    fn visit_seq<A: SeqAccess<'de>>(mut self, mut bytes: A) -> Result<Self, A::Error> {
        while let Some(byte) = bytes.next_element()? {
            self.0.push(byte);
        }
        Ok(self)
    }
}
