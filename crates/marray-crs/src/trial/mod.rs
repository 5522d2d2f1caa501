//! Trying a definition in a forked child before this process uses it.
//!
//! PROJ follows null pointers, aborts or overflows its stack on some malformed definitions, and
//! works for seconds on others, with no way to cancel. A crash in a PostgreSQL backend restarts the
//! whole cluster, and no check of the text can know every such input. So a child first does all
//! that this crate will do with the definition, and if it dies or takes too long, that is an error
//! here.
//!
//! Some crashes need a second system, so each new pair has a trial too. That includes the way that
//! starts at a definition and ends at WGS 84: PROJ searches anew for it, which for some sound
//! datums would bring one trial too near to its deadline.
//!
//! Only survival counts: the child's answers and errors are dropped, and this process works them
//! out again. Plain codes are trusted, since they come from PROJ's own database.

mod child;
mod confine;
#[cfg(test)]
mod tests;

pub use child::watch_cancels;

use std::collections::HashMap;
use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::{LazyLock, Mutex, PoisonError};

use serde_json::Value;

use crate::compare::{self, WORLD, places_in};
use crate::error::{Error, Result, excerpt};
use crate::operation::Operation;
use crate::parts::Parts;
use crate::proj::{Context, Wkt};
use crate::spelling::WGS84;
use crate::{cf, identify};
use child::{LIMITS, Verdict};

const MOST_VERDICTS: usize = 4096;

/// What a verdict is about.
#[derive(Hash)]
enum Subject<'a> {
    Definition(&'a str),
    Translation(&'a str, u64),
    Comparison([&'a str; 2]),
    Transform([&'a str; 2]),
}

/// Tries all that is done with one definition, and the way from WGS 84 there and back.
pub fn of_definition(definition: &str) -> Result<()> {
    if is_code(definition) {
        return Ok(());
    }
    let copy = definition.to_owned();
    let verdict = verdict(Subject::Definition(definition), move || use_fully(&copy))?;
    accept(verdict, || excerpt(definition))
}

/// Tries to make a definition from GeoTIFF keys or a grid mapping, whose values reach PROJ too.
pub fn of_translation(
    attr: &Value,
    unit: f64,
    translate: impl FnOnce() -> Option<String> + Send + 'static,
) -> Result<()> {
    let text = attr.to_string();
    let verdict = verdict(Subject::Translation(&text, unit.to_bits()), || drop(translate()))?;
    accept(verdict, || excerpt(&text))
}

/// Tries to compare two definitions, each of which has had its own trial.
pub fn of_comparison(one: &str, other: &str) -> Result<()> {
    if one == WGS84 || other == WGS84 {
        return Ok(());
    }
    let pair = [one.min(other), one.max(other)];
    of_pair(Subject::Comparison(pair), pair, |one, other| drop(compare::is_same(one, other)))
}

/// Tries the way between two definitions, each of which has had its own trial.
pub fn of_transform(source: &str, target: &str) -> Result<()> {
    if source == WGS84 {
        return Ok(());
    }
    let pair = [source, target];
    of_pair(Subject::Transform(pair), pair, |source, target| {
        if compare::is_same(source, target) == Ok(false) {
            transform(source, target, &mut points_of(source));
        }
    })
}

fn of_pair(subject: Subject, [one, other]: [&str; 2], work: fn(&str, &str)) -> Result<()> {
    if one == other || (is_code(one) && is_code(other)) {
        return Ok(());
    }
    let copies = [one, other].map(String::from);
    let verdict = verdict(subject, move || work(&copies[0], &copies[1]))?;
    accept(verdict, || format!("{} together with {}", excerpt(one), excerpt(other)))
}

/// WKT has a bracket, and a PROJ string has an equals sign.
fn is_code(definition: &str) -> bool {
    !definition.contains(['[', '(', '='])
}

fn use_fully(definition: &str) {
    let Ok(parts) = Parts::of(definition) else {
        return;
    };
    parts.whole.wkt(Wkt::One);
    parts.horizontal.wkt(Wkt::One);
    cf::mapping(&parts);
    let _ = identify::codes(definition);
    let _ = compare::is_same(definition, WGS84);
    transform(WGS84, definition, &mut places_for(definition));
}

/// Longitudes and latitudes within a definition's area, and at the ends of the world.
fn places_for(definition: &str) -> Vec<[f64; 2]> {
    let area = Parts::of(definition).ok().and_then(|parts| parts.plain.area_of_use());
    let mut places = places_in(area.unwrap_or(WORLD));
    places.extend([[0.0, 0.0], [-180.0, -90.0], [180.0, 90.0]]);
    places
}

/// Those places in a definition's own coordinates, roughly. No datum shift is searched for.
fn points_of(definition: &str) -> Vec<[f64; 2]> {
    let mut points = places_for(definition);
    let parts = Parts::of(definition).ok().filter(|parts| !parts.is_geographic);
    if let Some(base) = parts.and_then(|parts| parts.plain.base()?.wkt(Wkt::Two)) {
        transform(&base, definition, &mut points);
    }
    points
}

/// Moves points there, and runs the way back too. Points that fail are replaced.
fn transform(source: &str, target: &str, points: &mut [[f64; 2]]) {
    if let Ok(operation) = Operation::between(source, target) {
        operation.apply_checked(points);
    }
    for point in points.iter_mut().filter(|point| point[0].is_nan()) {
        *point = [1.0, 1.0];
    }
}

/// Runs a trial, or recalls its verdict. All threads share the verdicts.
fn verdict(subject: Subject, work: impl FnOnce() + Send + 'static) -> Result<Verdict> {
    // The key of the hash is secret, so that no one can make one text pass for another.
    static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);
    static VERDICTS: LazyLock<Mutex<HashMap<u64, Verdict>>> = LazyLock::new(Mutex::default);
    let verdicts = || VERDICTS.lock().unwrap_or_else(PoisonError::into_inner);

    let key = HASHER.hash_one(subject);
    if let Some(verdict) = verdicts().get(&key) {
        return Ok(*verdict);
    }
    // PROJ is loaded and started here, once, and not in each child.
    Context::get()?;
    let verdict = child::run(LIMITS, work).map_err(|error| {
        Error::Unavailable(format!("it could not try a new definition in a child process: {error}"))
    })?;
    let mut verdicts = verdicts();
    if verdicts.len() >= MOST_VERDICTS {
        verdicts.clear();
    }
    verdicts.insert(key, verdict);
    Ok(verdict)
}

fn accept(verdict: Verdict, what: impl FnOnce() -> String) -> Result<()> {
    let reason = match verdict {
        Verdict::Passed => return Ok(()),
        Verdict::Crashed => "PROJ crashes on it",
        Verdict::TooSlow => "PROJ takes too long over it",
        Verdict::TooLarge => "PROJ needs too much memory for it",
    };
    Err(Error::Unknown(format!("{} ({reason})", what())))
}
