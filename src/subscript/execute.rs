//! Evaluates subscripts.

use marray::cell::CellType;
use marray::domain::{Span, check_position};
use marray::ops::{self, Subscript};
use marray::{Array, BandRef, Error, Result, Schema, limits, write};
use pgrx::PgSqlErrorCode::ERRCODE_NULL_VALUE_NOT_ALLOWED;
use pgrx::pg_guard;
use pgrx::pg_sys::{self, ExprContext, ExprEvalStep, ExprState, SubscriptingRefState};

use crate::error::{self, OrRaise};
use crate::typmod::Typmod;
use crate::{boundary, datum, session};

#[derive(Clone, Copy)]
enum SubscriptKind {
    /// `[lo:hi]`.
    Range,
    /// An integer.
    Position,
    /// A band's name, or a position that was sent as text.
    Text,
}

/// What `setup` learns from the parse node. It lives in the expression's memory.
struct Workspace {
    typmod: i32,
    /// One per subscript.
    kinds: *mut SubscriptKind,
}

/// Prepares one subscripted expression for the executor, by noting the kind of each subscript.
#[pg_guard]
pub(super) unsafe extern "C-unwind" fn setup(
    reference: *const pg_sys::SubscriptingRef,
    state: *mut SubscriptingRefState,
    steps: *mut pg_sys::SubscriptExecSteps,
) {
    // SAFETY: the node comes from `transform`, and `state` has the lengths of its lists.
    unsafe {
        let is_text =
            |list, index| pg_sys::exprType(pg_sys::list_nth(list, index).cast()) == pg_sys::TEXTOID;
        let kinds: *mut SubscriptKind =
            pg_sys::palloc((*state).numupper as usize * size_of::<SubscriptKind>()).cast();
        for index in 0..(*state).numupper {
            // A range has a lower subscript, and that is not the marker, which is text.
            kinds.add(index as usize).write(
                match index < (*state).numlower && !is_text((*reference).reflowerindexpr, index) {
                    true => SubscriptKind::Range,
                    false if is_text((*reference).refupperindexpr, index) => SubscriptKind::Text,
                    false => SubscriptKind::Position,
                },
            );
        }
        let workspace: *mut Workspace = pg_sys::palloc(size_of::<Workspace>()).cast();
        workspace.write(Workspace { typmod: (*reference).reftypmod, kinds });
        (*state).workspace = workspace.cast();
        (*steps).sbs_fetch = Some(fetch);
        (*steps).sbs_assign = Some(assign);
    }
}

unsafe extern "C-unwind" fn fetch(
    _state: *mut ExprState,
    step: *mut ExprEvalStep,
    _context: *mut ExprContext,
) {
    // SAFETY: `evaluate` gets the step that the executor is running.
    unsafe {
        evaluate(step, |array, selection, _| {
            let (Some(array), Some(Selection { axes, band })) = (array, selection) else {
                return Ok(None);
            };
            let array = band.map_or(Ok(array.clone()), |band| ops::band(&array, &band))?;
            ops::subscript(&array, &axes).map(Some)
        });
    }
}

unsafe extern "C-unwind" fn assign(
    _state: *mut ExprState,
    step: *mut ExprEvalStep,
    _context: *mut ExprContext,
) {
    // SAFETY: as in `fetch`. The parser has converted the new value to `marray`.
    unsafe {
        evaluate(step, |array, selection, state| {
            let Some(Selection { axes, band }) = selection else {
                let message = "an marray subscript in an assignment must not be null".into();
                error::report(ERRCODE_NULL_VALUE_NOT_ALLOWED, message, None, None);
            };
            let value = match state.replacenull {
                true => ops::scalar(CellType::Float64, None)?,
                false => datum::array(state.replacevalue)?,
            };
            let assigned = ops::assign(array.as_ref(), &axes, band.as_ref(), &value)?;
            Typmod::apply((*state.workspace.cast::<Workspace>()).typmod, assigned).map(Some)
        });
    }
}

/// Replaces the step's value, which is the subscripted array, with what `work` makes of it.
///
/// # Safety
/// `step` is being run by the executor, with a state that `setup` has seen. The caller is the
/// function that the executor called, and has nothing to drop.
unsafe fn evaluate(
    step: *mut ExprEvalStep,
    work: impl FnOnce(Option<Array>, Option<Selection>, &SubscriptingRefState) -> Result<Option<Array>>,
) {
    // SAFETY: by the contract above. The old value outlives the arrays made from it here.
    let replace = |env: &marray::Env| unsafe {
        let state = &*(*step).d.sbsref.state;
        let array = match (!*(*step).resnull).then(|| datum::array(*(*step).resvalue)) {
            // As for a function: null lets the check of a domain pass a placeholder.
            Some(Err(marray::Error::InTransit)) if crate::pg::state::is_receiving() => {
                *(*step).resnull = true;
                return Ok(());
            }
            other => other.transpose()?,
        };
        let selection = select(state, array.as_ref().map(Array::schema))?;
        let result = work(array, selection, state)?;
        *(*step).resnull = result.is_none();
        if let Some(result) = result {
            *(*step).resvalue = datum::from_array(env, &write::settle(env, result)?)?;
        }
        Ok(())
    };
    // SAFETY: by the contract above.
    unsafe { boundary::enter(|| session::with_env(replace).or_raise()) }
}

/// What all the subscripts together pick.
#[derive(Default)]
struct Selection {
    axes: Vec<Subscript>,
    band: Option<BandRef>,
}

/// `None` if a subscript is null.
///
/// # Safety
/// `setup` has seen `state`, and the executor has evaluated its subscripts.
unsafe fn select(
    state: &SubscriptingRefState,
    schema: Option<&Schema>,
) -> Result<Option<Selection>> {
    let mut selection = Selection::default();
    // SAFETY: by the contract above. Only ranges read the lower arrays, which cover them all.
    unsafe {
        for index in 0..state.numupper as usize {
            // One end of this subscript: `open` if it was left out, and `None` if it is null.
            let bound =
                |provided: *mut bool, null: *mut bool, value: *mut pg_sys::Datum, open| match (
                    *provided.add(index),
                    *null.add(index),
                ) {
                    (false, _) => Ok(Some(open)),
                    (_, true) => Ok(None),
                    _ => check_position((*value.add(index)).value() as i64).map(Some),
                };
            let upper =
                || bound(state.upperprovided, state.upperindexnull, state.upperindex, i64::MAX);
            let subscript = match *(*state.workspace.cast::<Workspace>()).kinds.add(index) {
                SubscriptKind::Position => upper()?.map(Subscript::Slice),
                SubscriptKind::Range => {
                    let lower = bound(
                        state.lowerprovided,
                        state.lowerindexnull,
                        state.lowerindex,
                        i64::MIN,
                    )?;
                    lower
                        .zip(upper()?)
                        .map(|(lo, hi)| Span::new(lo, hi).map(Subscript::Trim))
                        .transpose()?
                }
                SubscriptKind::Text if *state.upperindexnull.add(index) => None,
                SubscriptKind::Text => {
                    selection.add_text(
                        datum::to_utf8(datum::bytes(*state.upperindex.add(index))?)?,
                        schema,
                    )?;
                    continue;
                }
            };
            let Some(subscript) = subscript else { return Ok(None) };
            selection.axes.push(subscript);
        }
    }
    Ok(Some(selection))
}

impl Selection {
    /// A band's name, or else digits: drivers that send parameters untyped send positions so.
    fn add_text(&mut self, text: &str, schema: Option<&Schema>) -> Result<()> {
        let is_band = schema.is_some_and(|schema| schema.position_of(text).is_some());
        match text.parse() {
            Ok(position) if !is_band => self.axes.push(Subscript::Slice(check_position(position)?)),
            _ if self.band.is_some() => {
                return Err(Error::Argument("only one subscript can name a band".into()));
            }
            _ => self.band = Some(BandRef::Name(limits::name(text)?.to_owned())),
        }
        Ok(())
    }
}
