//! The kinds of value that settings take.

use crate::expression::{Closure, Function};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Deserializer, IntoDeserializer, Visitor};
use serde::{Deserialize, Serialize, Serializer};
use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

/// A real number or a field.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A constant.
    Number(f64),
    /// A formula, such as `1 - y^2`.
    Expression(String),
    /// A function. It serves for any field but `exact` and `surface`, which are differentiated.
    Closure(Closure),
}

impl Value {
    /// A field that is a function of `[x, y, z]`. In 2D, z is zero.
    pub fn field(function: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static) -> Self {
        Self::Closure(Closure {
            function: Function::Pointwise(Arc::new(move |point, _| function(point))),
            uses_time: false,
        })
    }

    /// A field that is a function of `[x, y, z]` and of the time.
    pub fn field_in_time(function: impl Fn([f64; 3], f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::Closure(Closure { function: Function::Pointwise(Arc::new(function)), uses_time: true })
    }

    /// The components of a vector field. The function is called once for each.
    pub fn vector_field<const N: usize>(function: impl Fn([f64; 3]) -> [f64; N] + Send + Sync + 'static) -> Vec<Self> {
        let shared = std::iter::repeat_n(Arc::new(function), N).enumerate();
        shared.map(|(component, function)| Self::field(move |point| function(point)[component])).collect()
    }
}

impl From<i32> for Value {
    fn from(number: i32) -> Self {
        Self::Number(number.into())
    }
}

impl From<String> for Value {
    fn from(expression: String) -> Self {
        Self::Expression(expression)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Value {
    fn from(expression: &str) -> Self {
        Self::Expression(expression.into())
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Number(x) if x.fract() == 0.0 && x.abs() < 1e9 => serializer.serialize_i64(x as i64),
            Self::Number(x) => serializer.serialize_f64(x),
            Self::Expression(ref text) => serializer.serialize_str(text),
            Self::Closure(ref closure) => serializer.collect_str(&format_args!("{closure:?}")),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::Integer(number) => Ok(Self::Number(number as f64)),
            toml::Value::Float(number) => Ok(Self::Number(number)),
            toml::Value::String(text) => Ok(Self::Expression(text)),
            other => Err(mismatch(&other, "a number, or an expression in quotes")),
        }
    }
}

impl JsonSchema for Value {
    fn schema_name() -> Cow<'static, str> {
        "Value".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["number", "string"] })
    }
}

fn mismatch<E: de::Error>(found: &toml::Value, wanted: &str) -> E {
    E::custom(format!("expected {wanted}, found the {} {}", found.type_str(), crate::error::quoted(&found.to_string())))
}

/// A group of the mesh, or a column of a table.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Label {
    /// The group's name, or `all`.
    Name(String),
    /// The group's number in the mesh file.
    Number(i64),
}

impl fmt::Display for Label {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Name(name) => name.fmt(formatter),
            Self::Number(number) => number.fmt(formatter),
        }
    }
}

impl From<&str> for Label {
    fn from(name: &str) -> Self {
        Self::Name(name.into())
    }
}

impl From<i32> for Label {
    fn from(number: i32) -> Self {
        Self::Number(number.into())
    }
}

impl<'de> Deserialize<'de> for Label {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::Integer(number) => Ok(Self::Number(number)),
            toml::Value::String(name) => Ok(Self::Name(name)),
            other => Err(mismatch(&other, "a group's name in quotes, or its number")),
        }
    }
}

/// A list whose brackets may be left out when it has one item.
#[derive(Clone, Debug, PartialEq)]
pub struct List<T>(pub Vec<T>);

impl<T: Serialize> Serialize for List<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.as_slice() {
            [item] => item.serialize(serializer),
            items => items.serialize(serializer),
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ListVisitor(PhantomData)).map(Self)
    }
}

impl<T: JsonSchema> JsonSchema for List<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("List of {}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [generator.subschema_for::<T>(), generator.subschema_for::<Vec<T>>()] })
    }
}

struct ListVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for ListVisitor<T> {
    type Value = Vec<T>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a value or a list of values")
    }

    fn visit_i64<E: de::Error>(self, item: i64) -> Result<Vec<T>, E> {
        T::deserialize(item.into_deserializer()).map(|item| vec![item])
    }

    fn visit_f64<E: de::Error>(self, item: f64) -> Result<Vec<T>, E> {
        T::deserialize(item.into_deserializer()).map(|item| vec![item])
    }

    fn visit_str<E: de::Error>(self, item: &str) -> Result<Vec<T>, E> {
        T::deserialize(item.into_deserializer()).map(|item| vec![item])
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, items: A) -> Result<Vec<T>, A::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(items))
    }
}

/// Declares a choice among words, which are read in any letter case and with `-`, `_`, a space or nothing inside.
macro_rules! keywords {
    ($(#[$meta:meta])* $name:ident { $($(#[$variant_meta:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, schemars::JsonSchema)]
        #[non_exhaustive]
        pub enum $name { $($(#[$variant_meta])* #[schemars(rename = $word)] $variant,)+ }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                formatter.pad(match self { $(Self::$variant => $word,)+ })
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                let text = String::deserialize(deserializer)?;
                let plain = |word: &str| word.to_lowercase().replace(['-', '–', '_', ' '], "");
                let found = [$(($word, Self::$variant)),+].into_iter().find(|(word, _)| plain(word) == plain(&text));
                found.map(|(_, choice)| choice).ok_or_else(|| serde::de::Error::unknown_variant(&text, &[$($word),+]))
            }
        }
    };
}
pub(crate) use keywords;
