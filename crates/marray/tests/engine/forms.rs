//! Text and binary forms read back exactly.

use std::rc::Rc;

use fastrand::Rng;
use marray::cell::{Block, CellType};
use marray::coords::{Affine, Auxiliary, AxisCoords, ControlPoints, Coords, Values};
use marray::domain::Domain;
use marray::exec::Reader;
use marray::store::MemoryStore;
use marray::{Array, Band, Env, Error, Form, Schema, encoding, message, text, write};
use serde_json::{Map, Value, json};

use crate::naive::Model;
use crate::support::random::{self, one_in, pick};
use crate::support::{array, cells, each_seed, env, stored};

const PIECES: [&str; 20] = [
    "a", "Z", "_", "7", " ", "\"", "\\", "=", "{", "]", "(", ",", ":", "*", "é", "水", "\n",
    "null", "attrs=", "base64:",
];

/// Names differ if their `number` does.
fn name(rng: &mut Rng, number: usize) -> String {
    let mut piece = || (0..rng.u8(..3)).map(|_| pick(rng, &PIECES)).collect::<String>();
    format!("{}{}{}", piece(), char::from(b'k' + number as u8), piece())
}

fn attrs(rng: &mut Rng) -> Map<String, Value> {
    let attr = |number| {
        let float = f64::from_bits(rng.u64(..));
        let values =
            [json!(float), json!(rng.u64(..)), json!([name(rng, 0), null, {"x": rng.f64()}])];
        (name(rng, number), pick(rng, &values))
    };
    (0..3).map(attr).collect()
}

fn coords(rng: &mut Rng, domain: &Domain) -> Coords {
    let number = |rng: &mut Rng| {
        let any = Some(f64::from_bits(rng.u64(..))).filter(|value| value.is_normal());
        pick(rng, &[any.unwrap_or(1.0), 0.1, -30.0, 5e-324, f64::MAX])
    };
    let mut coords = Coords::default();
    if domain.ndims() > 1 && one_in(rng, 3) {
        let [first, y, x] = [(); 3].map(|()| [number(rng), number(rng)]);
        coords.affine = Some(Affine { axes: pick(rng, &[[0, 1], [1, 0]]), first, steps: [y, x] });
    }
    for (axis, span) in domain.bounds().iter().enumerate().skip(2 * coords.affine.iter().len()) {
        let listed = |_| if one_in(rng, 9) { f64::NAN } else { number(rng) };
        let listed = Values::Listed((0..span.extent()).map(listed).collect());
        let regular = Values::Regular { first: number(rng), step: number(rng) };
        let odd = Some(name(rng, 0));
        let days = Some("days since 2001-01-01".to_owned());
        let (units, calendar) =
            pick(rng, &[(None, None), (odd, None), (days, Some("360_day".to_owned()))]);
        let integers = Values::Integers((0..span.extent()).map(|_| rng.i64(1 << 54..)).collect());
        let labels = Values::Labels((0..span.extent()).map(|_| name(rng, 0).into()).collect());
        let values = pick(rng, &[Some(listed), Some(regular), Some(integers), Some(labels), None]);
        coords.set_axis(axis, values.map(|values| AxisCoords::in_units(values, units, calendar)));
    }
    if domain.ndims() > 1 && one_in(rng, 3) {
        let len = domain.bounds()[0].extent() * domain.bounds()[1].extent();
        let values = Values::Listed((0..len).map(|_| number(rng)).collect());
        let described = AxisCoords::new(values).with_attrs(attrs(rng)).unwrap();
        coords.auxiliary.push(Auxiliary::new(name(rng, 0), &[1, 0], described));
        let points = [[(); 4].map(|()| number(rng))].into();
        coords.control = coords.affine.is_none().then_some(ControlPoints { axes: [0, 1], points });
    }
    coords
}

/// The same description, with random cells of which the first band's are complex.
pub fn with_complex_cells(rng: &mut Rng, array: &Array) -> Array {
    let old = array.schema();
    let mut bands = array.schema().bands().to_vec();
    bands[0].ty = pick(rng, &[CellType::Complex64, CellType::Complex128]);
    let schema = Schema::new(old.domain.clone(), bands).unwrap().with_attrs(old.attrs()).unwrap();
    let schema = schema.with_coords(old.coords().clone()).unwrap();
    let valid: Vec<bool> = (0..old.domain.cells()).map(|_| !one_in(rng, 6)).collect();
    let block = |ty| {
        let mut block = Block::zeros(ty, valid.len());
        for (index, valid) in valid.iter().enumerate() {
            block.set(index, valid.then(|| random::value(rng, ty, true)));
        }
        block
    };
    let blocks: Vec<Block> = schema.types().into_iter().map(block).collect();
    write::pack_blocks(&Env::default(), schema, &blocks).unwrap()
}

pub fn random_array(rng: &mut Rng, most_cells: u64) -> (Array, Model) {
    let domain = random::domain(rng, most_cells);
    let names = (0..domain.ndims()).map(|axis| rng.bool().then(|| name(rng, axis))).collect();
    let bands = match rng.usize(..4) {
        0 => vec![Band::plain(random::cell_type(rng))],
        count => {
            (0..count).map(|band| Band::named(name(rng, band), random::cell_type(rng))).collect()
        }
    };
    let model = random::model(rng, &domain.with_names(names).unwrap(), bands, true);
    let array = random::packed(rng, &model);
    if one_in(rng, 2) {
        return (array, model);
    }
    let schema = array.schema().clone().with_attrs(attrs(rng)).unwrap();
    let schema = schema.with_coords(coords(rng, &domain)).unwrap();
    let blocks = Reader::new(&Env::default(), &array).read(domain.bounds()).unwrap();
    (write::pack_blocks(&Env::default(), schema, &blocks).unwrap(), model)
}

fn round_trips(rng: &mut Rng, most_cells: u64) {
    let store = MemoryStore::default();
    let (mut array, model) = random_array(rng, most_cells);
    let complex = one_in(rng, 4).then(|| {
        array = with_complex_cells(rng, &array);
        cells(&env(&store), &array).unwrap()
    });
    match rng.u8(..3) {
        0 => array = stored(&store, &array).unwrap(),
        1 => array = random::retiled(rng, &array),
        _ => {}
    }
    let printed = text::print_array(&env(&store), &array).unwrap();
    let bytes = encoding::export(&env(&store), &array).unwrap();
    assert_eq!(encoding::decode_schema(&bytes).as_ref(), Ok(array.schema()));
    // Without the store, and with other SIMD instructions, as on another server.
    let env = Env::default();
    let how = message::excerpt(&printed);
    for again in [text::parse_array(&env, &printed), encoding::import(&env, Rc::new(bytes.clone()))]
    {
        let again = again.unwrap_or_else(|error| panic!("{how}: {error}"));
        assert_eq!((again.form(), again.schema()), (Form::Packed, array.schema()));
        match &complex {
            Some(lanes) => assert!(cells(&env, &again).as_ref() == Ok(lanes), "{how}"),
            None => model.check(&cells(&env, &again), &how),
        }
        assert!(text::print_array(&env, &again).unwrap() == printed, "{how} prints differently");
    }
    assert!(
        encoding::export(&env, &encoding::import(&env, Rc::new(bytes.clone())).unwrap())
            == Ok(bytes)
    );
}

#[test]
fn small_arrays_read_back_exactly() {
    each_seed(1500, |rng| round_trips(rng, 60));
}

#[test]
fn arrays_that_print_as_tiles_read_back_exactly() {
    each_seed(12, |rng| round_trips(rng, 200_000));
}

#[test]
fn literals_get_the_type_that_numpy_would_infer() {
    for (literal, full) in [
        ("{{1,2},{3,NULL}}", "int64[0:1,0:1]={{1,2},{3,NULL}}"),
        (" [ [1.5] , [null] ] ", "float64[0:1,0:0]={{1.5},{NULL}}"),
        ("{true,F}", "bool[0:1]={t,f}"),
        ("18446744073709551615", "uint64[]=18446744073709551615"),
        ("real[y(-1:0)]={-0,-inf}", "float32[y(-1:0)]={-0,-Infinity}"),
        ("{(1,t),null}", "(b1 int64,b2 bool)[0:1]={(1,t),(NULL,NULL)}"),
    ] {
        assert_eq!(text::print_array(&Env::default(), &array(literal)).unwrap(), full);
    }
}

#[test]
fn attributes_are_refused_if_they_nest_too_deeply_to_read_back() {
    let env = Env::default();
    let mut value = json!(1);
    let mut kept = 0;
    for _ in 0..200 {
        value = json!([value]);
        let attrs = Map::from_iter([("a".into(), value.clone())]);
        match Schema::plain(Default::default(), CellType::Int8).with_attrs(attrs.clone()) {
            Ok(schema) => {
                let array = write::pack_blocks(&env, schema, &[Block::zeros(CellType::Int8, 1)]);
                let bytes = encoding::export(&env, &array.unwrap()).unwrap();
                assert_eq!(encoding::decode_schema(&bytes).unwrap().attrs(), attrs);
                kept += 1;
            }
            Err(error) => assert!(matches!(error, Error::Limit { .. }), "{error:?}"),
        }
    }
    assert!((32..200).contains(&kept));
}
