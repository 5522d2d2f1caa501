//! The settings of a profile, from the two files that AWS's tools keep.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::PathBuf;

use marray::{Error, Result};

use crate::remote::options::variable;

const DEFAULT: &str = "default";

type Settings = HashMap<String, String>;

pub struct Profile {
    pub name: String,
    /// One that is indented below another has both names, as in `s3.endpoint_url`.
    settings: Settings,
}

impl Profile {
    /// The one that is asked for or that `AWS_PROFILE` names, which must exist, or else the default.
    pub fn read(asked: Option<&str>) -> Result<Self> {
        let name = asked.map(String::from).or_else(|| variable("AWS_PROFILE"));
        let name = name.unwrap_or(DEFAULT.into());
        let mut config = read_file("AWS_CONFIG_FILE", "config")?;
        let mut credentials = read_file("AWS_SHARED_CREDENTIALS_FILE", "credentials")?;
        let sections = [
            config.remove(DEFAULT).filter(|_| name == DEFAULT),
            config.remove(&format!("profile {name}")),
            credentials.remove(&name),
        ];
        if name != DEFAULT && sections.iter().all(Option::is_none) {
            return Err(Error::Io(format!(
                "AWS's config and credentials have no profile \"{name}\""
            )));
        }
        let mut settings: Settings = sections.into_iter().flatten().flatten().collect();
        let services = settings.get("services").map(|name| format!("services {name}"));
        settings.extend(services.and_then(|section| config.remove(&section)).unwrap_or_default());
        Ok(Self { name, settings })
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.settings.get(name).map(String::as_str)
    }
}

/// The sections of the file that a variable names, or else of this one in `~/.aws`.
fn read_file(variable_name: &str, file_name: &str) -> Result<HashMap<String, Settings>> {
    let path = variable(variable_name).unwrap_or(format!("~/.aws/{file_name}"));
    let path = match (path.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => PathBuf::from(path),
    };
    match std::fs::read(&path) {
        Ok(bytes) => Ok(parse(&String::from_utf8_lossy(&bytes))),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(HashMap::new())
        }
        Err(error) => Err(Error::Io(format!("{}: {error}", path.display()))),
    }
}

/// A line that means nothing is passed over. An error could not show it, as it may hold a key.
pub fn parse(text: &str) -> HashMap<String, Settings> {
    let mut sections: HashMap<String, Settings> = HashMap::new();
    let mut section = String::new();
    // The name and the indent of a setting that has others below it in place of a value.
    let mut parent: Option<(String, usize)> = None;
    for line in text.trim_start_matches('\u{feff}').lines() {
        let indent = line.len() - line.trim_start().len();
        let line = line.trim();
        if line.starts_with(['#', ';']) {
            continue;
        }
        if let Some((title, _)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            section = title.replace('"', "").split_whitespace().collect::<Vec<_>>().join(" ");
            sections.entry(section.clone()).or_default();
            parent = None;
            continue;
        }
        let Some((name, value)) = line.split_once('=') else { continue };
        let mut name = name.trim().to_ascii_lowercase();
        let value = value.split(" #").next().unwrap_or_default().trim();
        parent = parent.filter(|(_, outer)| indent > *outer);
        if let Some((outer, _)) = &parent {
            name = format!("{outer}.{name}");
        }
        if !value.is_empty() {
            sections.entry(section.clone()).or_default().insert(name, value.into());
        } else if parent.is_none() {
            parent = Some((name, indent));
        }
    }
    sections
}
