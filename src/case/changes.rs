//! Changes to a case, as `--set` gives them.

use super::settings::Case;
use crate::error::{Error, Result, choices, quoted};
use serde_json::Value as Json;

/// Sets one dotted key, or removes it if there is no value; and returns it.
pub(super) fn apply(table: &mut toml::Table, change: &str) -> Result<String> {
    let misuse = |message: String| Error::input(message).help("write `--set KEY=VALUE`, as in `--set mesh.refine=1`");
    let (key, text) = change.split_once('=').ok_or_else(|| misuse("there is no `=`".into()))?;
    // TOML's own parser knows quoted parts, as in `boundary."left wall".type`.
    let mut parts = Vec::new();
    let mut nested = format!("{key} = 0").parse().map_err(|_| misuse(format!("{} is not a key", quoted(key))))?;
    while let Some((part, inner)) = toml::Table::into_iter(nested).next() {
        parts.push(part);
        nested = inner.as_table().cloned().unwrap_or_default();
    }
    let (last, outer) = parts.split_last().ok_or_else(|| misuse(format!("{} is not a key", quoted(key))))?;
    let mut table = table;
    for part in outer {
        let inner = table.entry(part).or_insert_with(|| toml::Table::new().into());
        table = inner.as_table_mut().ok_or_else(|| misuse(format!("{} is a value, not a table", quoted(part))))?;
    }
    match text.trim() {
        // Not an empty value: a shell makes that of a variable that was never set.
        "" => return Err(misuse("there is no value".into()).more_help("to remove the key, give `unset`")),
        "unset" if table.remove(last).is_none() => {
            let keys: Vec<_> = table.keys().collect();
            let help = if keys.is_empty() { "leave this option out".into() } else { choices(last, &keys) };
            return Err(Error::input(format!("the case does not set {}", quoted(key.trim()))).help(help));
        }
        "unset" => {}
        text => _ = table.insert(last.clone(), text.parse().unwrap_or_else(|_| toml::Value::String(text.into()))),
    }
    Ok(parts.join("."))
}

impl Case {
    /// Warnings of the definitions that were changed, and that nothing uses: a misspelt one would spoil a sweep.
    pub(crate) fn idle_changes(&self) -> impl Iterator<Item = String> {
        let is_idle = move |name: &&str| {
            let Ok(settings) = serde_json::to_value(self) else { return false };
            let cut = self.output.cut.as_deref();
            let texts = expressions(&settings, &super::schema::schema()).into_iter().chain(cut);
            self.define.contains_key(*name)
                && texts
                    .flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && c != '_'))
                    .all(|word| word != *name)
        };
        self.source.changes.iter().filter_map(|(key, _)| key.strip_prefix("define.")).filter(is_idle).map(|name| {
            let others: Vec<_> = self.define.keys().filter(|other| *other != name).collect();
            let advice = if others.is_empty() { String::new() } else { format!("; {}", choices(name, &others)) };
            format!("no expression uses {}, so setting it changes nothing{advice}", quoted(name))
        })
    }
}

/// The texts that stand where the schema allows a number too. Titles, names and keywords do not.
fn expressions<'a>(settings: &'a Json, schema: &Json) -> Vec<&'a str> {
    let of_key = |key: &str| schema["properties"].get(key).unwrap_or(&schema["additionalProperties"]);
    match settings {
        Json::Object(table) => table.iter().flat_map(|(key, inner)| expressions(inner, of_key(key))).collect(),
        Json::Array(items) => items.iter().flat_map(|item| expressions(item, schema)).collect(),
        Json::String(text) if schema.to_string().contains(r#"["number","string"]"#) => vec![text],
        _ => Vec::new(),
    }
}
