//! Making, moving and dropping the extension's own tables, with no event trigger firing.

use std::cell::Cell;
use std::ffi::{CStr, CString};
use std::ptr::{null, null_mut};

use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, DependencyType, NodeTag, Oid, ResourceReleasePhase};

use super::{FixedSnapshot, Lock, Relation, as_role, catalog, state, versions};

/// The role that owns these tables. It can be neither dropped nor made to give them away.
pub const OWNER: Oid = Oid::from_u32(pg_sys::BOOTSTRAP_SUPERUSERID);
/// The access method `heap`.
const HEAP: Oid = Oid::from_u32(2);

// pgrx has no bindings for view.h and matview.h.
unsafe extern "C-unwind" {
    fn StoreViewQuery(view: Oid, query: *mut pg_sys::Query, replace: bool);
    fn SetMatViewPopulatedState(view: pg_sys::Relation, is_populated: bool);
}

thread_local! {
    static DEPTH: Cell<u32> = const { Cell::new(0) };
}

/// Whether the change to the catalogs that is under way is one of this module's.
pub fn is_running() -> bool {
    DEPTH.get() > 0
}

/// Puts back what [`quietly`] has changed, also after an error.
struct Quiet {
    was_creating_extension: bool,
}

impl Drop for Quiet {
    fn drop(&mut self) {
        DEPTH.set(DEPTH.get() - 1);
        // SAFETY: sets a variable of this process.
        unsafe { pg_sys::creating_extension = self.was_creating_extension };
    }
}

/// Runs `work` as the owner, and apart from any script or command that is running.
pub(super) fn quietly<T>(work: impl FnOnce() -> T) -> T {
    let _quiet = Quiet { was_creating_extension: state::is_creating_extension() };
    DEPTH.set(DEPTH.get() + 1);
    // SAFETY: an error discards the state of the running command, and so needs no undoing.
    unsafe {
        pg_sys::creating_extension = false;
        pg_sys::EventTriggerInhibitCommandCollection();
    }
    let result = FixedSnapshot::latest().activate(|| as_role(OWNER, work));
    // SAFETY: pairs with the call above.
    unsafe { pg_sys::EventTriggerUndoInhibitCommandCollection() };
    state::next_command();
    result
}

/// Runs `work`, and gives up the locks that it takes. A table comes with two types and a rule, whose
/// locks would fill PostgreSQL's table of them when a thousand partitions are made or dropped.
///
/// The caller must keep those on relations: a standby takes them too, and stops if it has no room.
pub fn without_keeping_locks<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: the new owner is a child of the current one, with which an error releases it.
    unsafe {
        let outer = pg_sys::CurrentResourceOwner;
        let inner = pg_sys::ResourceOwnerCreate(outer, c"array_ext locks".as_ptr());
        pg_sys::CurrentResourceOwner = inner;
        let result = work();
        pg_sys::CurrentResourceOwner = outer;
        let release = |phase, commit| pg_sys::ResourceOwnerRelease(inner, phase, commit, false);
        release(ResourceReleasePhase::RESOURCE_RELEASE_BEFORE_LOCKS, true);
        // A commit would hand the locks on to the outer owner.
        release(ResourceReleasePhase::RESOURCE_RELEASE_LOCKS, false);
        release(ResourceReleasePhase::RESOURCE_RELEASE_AFTER_LOCKS, true);
        pg_sys::ResourceOwnerDelete(inner);
        result
    }
}

/// A table that keeps data for another.
pub struct Companion<'a> {
    pub name: &'a CStr,
    pub schema: Oid,
    /// It gets the tablespace and the persistence of this table.
    pub of: &'a Relation,
    pub columns: &'a [(&'a CStr, Oid)],
    /// So many of the first columns make up its unique index.
    pub key_columns: usize,
    /// A function that is always true, for the predicate of that index.
    pub predicate: Oid,
    /// If it is permanent, it is made as a materialized view of this query, which is never run.
    pub query: &'a CStr,
    /// If it is not temporary, it is a member of this extension.
    pub extension: &'a CStr,
    /// For a temporary table with `ON COMMIT DELETE ROWS`.
    pub is_emptied_on_commit: bool,
}

impl Companion<'_> {
    /// Makes it, with no privileges for anyone.
    pub fn create(&self) -> Oid {
        quietly(|| {
            let table = self.create_heap();
            state::next_command();
            if self.of.is_permanent() {
                self.store_query(table);
            }
            self.create_index(table);
            self.tie(table);
            table
        })
    }

    fn create_heap(&self) -> Oid {
        let class = self.of.class();
        let kind =
            if self.of.is_permanent() { pg_sys::RELKIND_MATVIEW } else { pg_sys::RELKIND_RELATION };
        let on_commit = match self.is_emptied_on_commit {
            true => pg_sys::OnCommitAction::ONCOMMIT_DELETE_ROWS,
            false => pg_sys::OnCommitAction::ONCOMMIT_NOOP,
        };
        let none = Oid::INVALID;
        // SAFETY: the descriptor has a place for each column, and all names are C strings.
        unsafe {
            let descriptor = pg_sys::CreateTemplateTupleDesc(self.columns.len() as _);
            for (number, (name, type_oid)) in (1..).zip(self.columns) {
                pg_sys::TupleDescInitEntry(descriptor, number, name.as_ptr(), *type_oid, -1, 0);
            }
            pg_sys::heap_create_with_catalog(
                self.name.as_ptr(),
                self.schema,
                class.reltablespace,
                none,
                none,
                none,
                OWNER,
                HEAP,
                descriptor,
                null_mut(),
                kind as _,
                class.relpersistence,
                false,
                false,
                on_commit,
                pg_sys::Datum::null(),
                false,
                false,
                true,
                none,
                null_mut(),
            )
        }
    }

    fn store_query(&self, view: Oid) {
        let text = self.query.as_ptr();
        // SAFETY: the text is one SELECT, whose columns are those of the view.
        unsafe {
            let parsed = pg_sys::list_nth(pg_sys::pg_parse_query(text), 0);
            let query =
                pg_sys::parse_analyze_fixedparams(parsed.cast(), text, null(), 0, null_mut());
            pg_guard_ffi_boundary(|| StoreViewQuery(view, query, false));
        }
        state::next_command();
        // VACUUM FULL passes over a view that does not count as populated.
        let view = Relation::open(view, Lock::Total);
        // SAFETY: the view is open and locked.
        unsafe { pg_guard_ffi_boundary(|| SetMatViewPopulatedState(view.as_ptr(), true)) };
    }

    fn create_index(&self, table: Oid) {
        let name = CString::new(format!("tiles_key_{}", table.to_u32())).unwrap_or_default();
        let key = self.columns[..self.key_columns].iter().map(|(column, _)| pg_sys::IndexElem {
            type_: NodeTag::T_IndexElem,
            name: column.as_ptr().cast_mut(),
            ..Default::default()
        });
        let mut key: Vec<_> = key.collect();
        // SAFETY: the statement is complete, and all that it points to outlives the call.
        unsafe {
            let append = |list, column: &mut pg_sys::IndexElem| {
                pg_sys::lappend(list, std::ptr::from_mut(column).cast())
            };
            let mut statement = pg_sys::IndexStmt {
                type_: NodeTag::T_IndexStmt,
                idxname: name.as_ptr().cast_mut(),
                accessMethod: c"btree".as_ptr().cast_mut(),
                tableSpace: pg_sys::get_tablespace_name(self.of.class().reltablespace),
                indexParams: key.iter_mut().fold(null_mut(), append),
                whereClause: pg_sys::makeFuncExpr(
                    self.predicate,
                    pg_sys::BOOLOID,
                    null_mut(),
                    Oid::INVALID,
                    Oid::INVALID,
                    pg_sys::CoercionForm::COERCE_EXPLICIT_CALL,
                )
                .cast(),
                unique: true,
                transformed: true,
                reset_default_tblspc: true,
                ..Default::default()
            };
            versions::define_index(table, &mut statement);
        }
    }

    /// A member of an extension cannot also depend on a table: it would take the extension along.
    fn tie(&self, table: Oid) {
        // SAFETY: both objects exist.
        unsafe {
            let (to, kind) = if self.of.is_temporary() {
                (address_of(self.of.oid()), DependencyType::DEPENDENCY_AUTO)
            } else {
                let extension = pg_sys::ObjectAddress {
                    classId: pg_sys::ExtensionRelationId,
                    objectId: pg_sys::get_extension_oid(self.extension.as_ptr(), false),
                    objectSubId: 0,
                };
                (extension, DependencyType::DEPENDENCY_EXTENSION)
            };
            pg_sys::recordDependencyOn(&address_of(table), &to, kind);
        }
    }
}

fn address_of(relation: Oid) -> pg_sys::ObjectAddress {
    pg_sys::ObjectAddress {
        classId: pg_sys::RelationRelationId,
        objectId: relation,
        objectSubId: 0,
    }
}

/// Locks a relation against everyone, and renames it.
pub fn rename(relation: Oid, name: &CStr) {
    Relation::open(relation, Lock::Total);
    // SAFETY: the relation exists, and is locked.
    let rename = || unsafe { pg_sys::RenameRelationInternal(relation, name.as_ptr(), true, false) };
    quietly(rename);
}

/// Locks a table and its indexes against everyone.
pub fn lock_with_indexes(table: Oid) {
    for index in Relation::open(table, Lock::Total).indexes() {
        Relation::open(index, Lock::Total);
    }
}

/// Drops a table, even if it is a member of an extension.
pub fn drop_table(table: Oid) {
    lock_with_indexes(table);
    // SAFETY: the table exists. Whoever uses what goes with it has to lock the table first.
    let drop = || unsafe {
        // From PostgreSQL 17 on, pg_upgrade makes the table's types members too.
        let row_type = pg_sys::get_rel_type_id(table);
        for (class, member) in [
            (pg_sys::RelationRelationId, table),
            (pg_sys::TypeRelationId, row_type),
            (pg_sys::TypeRelationId, pg_sys::get_array_type(row_type)),
        ] {
            let kind = DependencyType::DEPENDENCY_EXTENSION as _;
            pg_sys::deleteDependencyRecordsForClass(
                class,
                member,
                pg_sys::ExtensionRelationId,
                kind,
            );
        }
        state::next_command();
        pg_sys::performDeletion(
            &address_of(table),
            pg_sys::DropBehavior::DROP_RESTRICT,
            pg_sys::PERFORM_DELETION_INTERNAL as _,
        );
    };
    without_keeping_locks(|| quietly(drop));
}

/// Moves a table or an index, unless it is there already. The invalid OID is the database's own.
pub fn set_tablespace(relation: Oid, tablespace: Oid) {
    if catalog::class(relation).is_none_or(|class| class.reltablespace == tablespace) {
        return;
    }
    // SAFETY: the command is complete, and PostgreSQL takes the lock that it needs.
    quietly(|| unsafe {
        let target =
            if tablespace == Oid::INVALID { pg_sys::MyDatabaseTableSpace } else { tablespace };
        let mut command = pg_sys::AlterTableCmd {
            type_: NodeTag::T_AlterTableCmd,
            subtype: pg_sys::AlterTableType::AT_SetTableSpace,
            name: pg_sys::get_tablespace_name(target),
            ..Default::default()
        };
        let commands = pg_sys::lappend(null_mut(), (&raw mut command).cast());
        pg_sys::AlterTableInternal(relation, commands, false);
    });
}

/// Runs a statement of the extension's own, as the owner.
pub fn run(statement: &CStr) {
    // SAFETY: the statement is a C string, and an error ends the connection to SPI too.
    quietly(|| unsafe {
        pg_sys::SPI_connect();
        pg_sys::SPI_execute(statement.as_ptr(), false, 0);
        pg_sys::SPI_finish();
    });
}
