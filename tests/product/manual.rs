//! What the manual says of the code.

use crate::commands::{json, program};
use crate::*;
use serde_json::Value;
use std::fs;
use std::path::Path;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub fn read(file: &str) -> String {
    fs::read_to_string(Path::new(ROOT).join(file)).unwrap().replace("\r\n", "\n")
}

pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// A row for each key of a table, and then the same for each table inside it.
fn describe(path: &str, table: &Value, page: &mut String) {
    let heading = if path.is_empty() { "Top level".into() } else { format!("`[{}]`", &path[1..]) };
    let (mut inner, text) = (Vec::new(), |value: &Value| value.as_str().unwrap_or("").replace('|', "\\|"));
    *page += &format!(
        "\n## {heading}\n\n{}\n\n| key | default | meaning |\n| --- | --- | --- |\n",
        text(&table["description"])
    );
    for (key, facts) in table["properties"].as_object().unwrap() {
        if facts["properties"].is_object() {
            inner.push((format!("{path}.{key}"), facts.clone()));
        } else if facts["additionalProperties"]["properties"].is_object() {
            inner.push((format!("{path}.{key}.NAME"), facts["additionalProperties"].clone()));
        } else {
            let is_required = table["required"].as_array().is_some_and(|keys| keys.contains(&key.as_str().into()));
            let default = facts
                .get("default")
                .map_or(["", "required"][usize::from(is_required)].into(), |value| format!("`{value}`"));
            let choice =
                |choice: &Value| Some(format!("<br>`{}`: {}", choice["const"].as_str()?, text(&choice["description"])));
            let choices: String = facts["oneOf"].as_array().into_iter().flatten().filter_map(choice).collect();
            *page += &format!("| `{key}` | {default} | {}{choices} |\n", text(&facts["description"]));
        }
    }
    inner.iter().for_each(|(path, table)| describe(path, table, page));
}

#[test]
fn the_case_reference_is_that_of_the_settings_types() {
    const MARK: &str = "<!-- The rest is made from the settings types. -->\n";
    let page = read("docs/reference.md");
    let mut wanted = page.split_inclusive(MARK).next().unwrap().to_owned();
    describe("", &json(&mut program(Path::new(ROOT), "schema")), &mut wanted);
    if std::env::var_os("REWRITE").is_some() {
        fs::write(Path::new(ROOT).join("docs/reference.md"), &wanted).unwrap();
    }
    assert!(read("docs/reference.md") == wanted, "run `REWRITE=1 scripts/test manual`");
    assert_mentions(&wanted, &["`[boundary.NAME]`", "| `slip_length` |", "`tresca`: "]);
}

#[test]
fn links_lead_to_files() {
    let pages = files_under(&Path::new(ROOT).join("docs")).into_iter().chain([Path::new(ROOT).join("README.md")]);
    for page in pages.filter(|path| path.extension().is_some_and(|kind| kind == "md")) {
        for rest in fs::read_to_string(&page).unwrap().split("](").skip(1) {
            let target = rest.split([')', '#']).next().unwrap();
            assert!(target.contains("://") || page.with_file_name(target).exists(), "{}: {target}", page.display());
        }
    }
}

#[test]
fn the_cases_of_the_readme_and_the_tutorial_solve() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(Path::new(ROOT).join("meshes/channel.msh"), folder.path().join("channel.msh")).unwrap();
    for page in ["README.md", "docs/tutorial.md"] {
        let text = read(page);
        fs::write(folder.path().join("case.toml"), text.split("```toml").nth(1).unwrap().split("```").next().unwrap())
            .unwrap();
        assert_eq!(json(&mut program(folder.path(), "run case.toml"))["warnings"], serde_json::json!([]), "{page}");
    }
}

#[test]
fn the_words_that_an_engineer_searches_for_are_in_the_manual() {
    let pages = files_under(&Path::new(ROOT).join("docs"))
        .into_iter()
        .filter(|path| path.extension().is_some_and(|kind| kind == "md"));
    let manual: String = pages.map(|page| fs::read_to_string(page).unwrap()).collect();
    assert_mentions(&manual, &["transient", "unsteady", "kinematic", "body force", "BDF2", "per unit depth"]);
}
