//! The context alone keeps PROJ from other files: these texts do not pass through `spelling`.

use std::fs::{self, File};
use std::io::Read;
use std::os::fd::FromRawFd;

use super::*;
use crate::proj::Direction;

/// Tells whether a file in a folder was opened.
struct Watch(File);

impl Watch {
    fn new(folder: &Path) -> Watch {
        let folder = CString::new(folder.as_os_str().as_bytes()).unwrap();
        // SAFETY: the path is a C string, and the descriptor is new.
        unsafe {
            let descriptor = libc::inotify_init1(libc::IN_NONBLOCK);
            assert!(libc::inotify_add_watch(descriptor, folder.as_ptr(), libc::IN_OPEN) >= 0);
            Watch(File::from_raw_fd(descriptor))
        }
    }

    fn saw_an_open(&mut self) -> bool {
        let mut saw = false;
        while self.0.read(&mut [0; 4096]).is_ok() {
            saw = true;
        }
        saw
    }
}

/// Definitions that name a file, each in another way.
fn naming(file: &str) -> Vec<String> {
    let geographic =
        r#"GEOGCS["g",DATUM["d",SPHEROID["s",6378388,297]],UNIT["degree",0.0174532925199433]]"#;
    let base = r#"DATUM["d",ELLIPSOID["s",6378388,297]]"#;
    let angles = r#"CS[ellipsoidal,2],AXIS["lat",north],AXIS["lon",east],ANGLEUNIT["degree",0.0174532925199433]"#;
    let hub =
        Context::get().unwrap().create("EPSG:4326").unwrap().wkt(crate::proj::Wkt::Two).unwrap();
    let shifted = format!("+proj=merc +ellps=intl +nadgrids={file}");
    vec![
        format!("+init={file}:key +type=crs"),
        format!("{shifted} +type=crs"),
        format!("+proj=longlat +ellps=intl +geoidgrids={file} +type=crs"),
        format!("+proj=hgridshift +grids={file}"),
        format!("+proj=tinshift +file={file}"),
        format!("+proj=defmodel +model={file}"),
        format!("+proj=pipeline +step +proj=vgridshift +grids={file}"),
        geographic.replace("297]", &format!(r#"297],EXTENSION["PROJ4_GRIDS","{file}"]"#)),
        format!(
            r#"PROJCS["p",{geographic},PROJECTION["custom_proj4"],UNIT["metre",1],EXTENSION["PROJ4","{shifted}"]]"#
        ),
        format!(
            r#"GEOGCRS["g",{base},{angles},REMARK["PROJ CRS string: +proj=longlat +ellps=intl +nadgrids={file}"]]"#
        ),
        format!(
            r#"GEOGCRS["g",BASEGEOGCRS["b",{base}],DERIVINGCONVERSION["c",
            METHOD["PROJ-based operation method: +proj=hgridshift +grids={file}"]],{angles}]"#
        ),
        format!(
            r#"BOUNDCRS[SOURCECRS[GEOGCRS["g",{base},{angles}]],TARGETCRS[{hub}],
            ABRIDGEDTRANSFORMATION["t",METHOD["NTv2",ID["EPSG",9615]],
            PARAMETERFILE["Latitude and longitude difference file","{file}"]]]"#
        ),
    ]
}

fn use_fully(context: &Rc<Context>, text: &str) {
    let Some(system) = context.create(text) else { return };
    // With heights, so that a geoid is needed.
    let target = context.create("EPSG:4979").unwrap();
    if let Some(operation) = system.operation_to(&target) {
        operation.run(Direction::Forward, &mut [[1.0, 1.0]]);
    }
}

#[test]
fn no_definition_opens_a_file_elsewhere() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("mine");
    fs::write(&file, "not a grid").unwrap();
    let mut watch = Watch::new(folder.path());
    let ours = Context::get().unwrap();
    let climbing = format!("x/{}{}", "../".repeat(20), file.display());
    let from_data =
        format!("{}/{}", ours.data_folders().unwrap().pop().unwrap().display(), &climbing[2..]);
    for name in [&file.display().to_string(), &climbing, &climbing[2..], &from_data] {
        for text in naming(name) {
            use_fully(&ours, &text);
            assert!(!watch.saw_an_open(), "{text}");
        }
    }
    // Each of them does reach the file from a context as PROJ makes it.
    for text in naming(file.to_str().unwrap()) {
        use_fully(&Context::unconfined().unwrap(), &text);
        assert!(watch.saw_an_open(), "{text}");
    }
}

#[test]
fn only_files_directly_within_a_data_folder_are_read() {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("data");
    fs::create_dir_all(data.join("below")).unwrap();
    for name in ["data/within", "data/below/under", "beside"] {
        fs::write(folder.path().join(name), "<key> +proj=merc +ellps=intl <>\n").unwrap();
    }
    let context = Context::unconfined().unwrap();
    let mut folders = context.data_folders().unwrap();
    folders.push(data.clone());
    context.confine(folders).unwrap();

    let reads = |name: &str| context.create(&format!("+init={name}:key +type=crs")).is_some();
    assert!(reads("within"));
    assert!(!reads("below/under"));
    assert!(!reads("below/../../beside"));
    assert!(!reads(&format!("{}/../beside", data.display())));
}
