use marray_crs::*;
use serde_json::*;
use std::time::Instant;
fn main() {
    for l in std::io::stdin().lines() {
        let q: Value = from_str(&l.unwrap()).unwrap();
        let mut ts = vec![];
        let mut t = Instant::now();
        let mut lap = |ts: &mut Vec<f64>| {
            ts.push((t.elapsed().as_secs_f64() * 1e4).round() / 10.);
            t = Instant::now()
        };
        let s = System::from_attr(&q["crs"]);
        lap(&mut ts);
        let s = match s {
            Ok(Some(s)) => s,
            o => {
                println!("{}", json!({"err":format!("{o:?}"),"ms":ts}));
                continue;
            }
        };
        let e = s.epsg();
        lap(&mut ts);
        let same = q["same"].as_str().map(|o| System::parse(o).ok().map(|o| o.is_same(&s)));
        lap(&mut ts);
        let mut p: Vec<[f64; 2]> = from_value(q["pts"].clone()).unwrap_or_default();
        let from = System::parse(q["from"].as_str().unwrap_or("4326")).unwrap();
        let tr = Transform::between(&from, &s);
        lap(&mut ts);
        if let Ok(t) = &tr {
            t.apply(&mut p)
        }
        lap(&mut ts);
        let cf = s.to_cf().map(|mut m| {
            m.remove("crs_wkt");
            m
        });
        let cfsame = cf
            .as_ref()
            .filter(|m| !m.is_empty() && s.unit() == 1.0)
            .map(|m| System::from_attr(&json!({"cf":m})).ok().flatten().map(|o| o.is_same(&s)));
        lap(&mut ts);
        let namesame = System::parse(&s.name()).ok().map(|o| o.is_same(&s));
        println!(
            "{}",
            json!({"epsg":e,"same":same,"pts":p,"terr":tr.err().map(|e|e.to_string()),"ms":ts,"cf":cf,"cfsame":cfsame,"namesame":namesame,"geo":s.is_geographic(),"unit":s.unit(),"def":s.definition()})
        );
    }
}
