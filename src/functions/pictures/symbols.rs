//! Finding the symbols of an image. The tables that keep them are made in sql/pictures/atlas.sql.

use marray::{Array, Error, interrupt, memory};
use marray_pictures::{FlatJson, Recipe};

use crate::call::{PointArg, Returned, RowSet, export};

export! {
    fn md_ink(call, image: Array, options: FlatJson) -> Array {
        Recipe::new(&options)?.ink(call.env, &image)
    }

    fn md_symbols(
        call,
        image: Array,
        classes: Vec<&str>,
        samples: Vec<Array>,
        options: FlatJson,
    ) -> Returned {
        if classes.len() != samples.len() {
            let what = "samples, one for each class name";
            return Err(Error::AxisCount { what, expected: classes.len(), actual: samples.len() });
        }
        let legend: Vec<_> = classes.iter().copied().zip(samples).collect();
        let symbols = Recipe::new(&options)?.symbols(call.env, &image, &legend)?;
        RowSet::collect(call, |rows| {
            for symbol in symbols {
                for (candidate, rank) in symbol.candidates.iter().zip(1_i32..) {
                    interrupt::check()?;
                    memory::admit(classes[candidate.sample].len())?;
                    let class = classes[candidate.sample].to_owned();
                    rows.add((
                        symbol.number,
                        rank,
                        class,
                        candidate.certainty,
                        symbol.location,
                        symbol.bounds,
                    ))?;
                }
            }
            Ok(())
        })
    }

    fn md_symbol_at(call, image: Array, point: PointArg, options: FlatJson) -> Returned {
        let recipe = Recipe::new(&options)?;
        let PointArg(point) = point;
        let symbol = point.meeting(|| recipe.symbol_at(call.env, &image, &point))?;
        RowSet::collect(call, |rows| symbol.map_or(Ok(()), |row| rows.add(row)))
    }
}
