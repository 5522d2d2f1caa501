//! Asks Citus where a table's rows are, and where a query runs.

use serde_json::Value;

use crate::error::{ClientError, Result};
use crate::pg::{Param, Session};

/// The distribution column of the table `$1`, and whether its shards have copies.
const DISTRIBUTION: &str = "
    SELECT pg_catalog.column_to_column_name(logicalrelid, partkey), repmodel <> 's'
    FROM pg_catalog.pg_dist_partition WHERE logicalrelid = pg_catalog.to_regclass($1)";
/// Names the caller's query in a plan.
const QUERY: &str = "marray_client_query";

/// How a table's rows are spread. The default is that of an ordinary table.
#[derive(Default)]
pub struct Distribution {
    /// The column that decides on a row's shard.
    pub column: Option<String>,
    /// Whether each row is on several servers, as in a reference table.
    pub is_replicated: bool,
}

/// Where a query runs.
pub enum Route {
    /// On the server that the client is connected to.
    Local,
    /// On one worker, which gives the same result each time in this transaction.
    Repeatable,
    /// On several workers, or with a result that may change.
    Once,
}

impl Distribution {
    /// `table` is quoted.
    pub fn of(session: &mut Session, table: &str) -> Result<Self> {
        if !session.has_citus {
            return Ok(Self::default());
        }
        let rows = session.run(DISTRIBUTION, &[Param::Text(table)])?;
        if rows.count() == 0 {
            return Ok(Self::default());
        }
        let column = rows.text(0, 0).map(String::from);
        Ok(Self { column, is_replicated: rows.text(0, 1) == Some("t") })
    }
}

impl Route {
    /// Plans a query, and sets Citus to keep to one worker and one transaction there.
    pub fn of(session: &mut Session, sql: &str) -> Result<Self> {
        if !session.has_citus {
            return Ok(Self::Local);
        }
        session.set("citus.explain_distributed_queries", "on")?;
        session.set("citus.select_opens_transaction_block", "on")?;
        session.set("citus.task_assignment_policy", "greedy")?;
        session.set("citus.max_adaptive_executor_pool_size", "1")?;
        let explain =
            format!("EXPLAIN (FORMAT JSON) WITH {QUERY} AS (\n{sql}\n) SELECT * FROM {QUERY}");
        let rows = session.run(&explain, &[])?;
        let plans: Value = serde_json::from_str(rows.text(0, 0).unwrap_or_default())
            .map_err(ClientError::foreign)?;
        let plan = &plans[0]["Plan"];
        if !has_field(plan, "Custom Plan Provider", &|name| name.starts_with("Citus")) {
            return Ok(Self::Local);
        }
        let distributed = &plan["Distributed Query"];
        let is_on_one_worker =
            distributed["Job"]["Task Count"] == 1 && distributed["Subplans"].is_null();
        // PostgreSQL merges a WITH query into its reader unless it calls a volatile function.
        let is_volatile = has_field(plan, "CTE Name", &|name| name == QUERY);
        Ok(match is_on_one_worker && !is_volatile && keeps_snapshot(session)? {
            true => Self::Repeatable,
            false => Self::Once,
        })
    }
}

/// Whether all statements of the transaction see the same rows. Citus passes that on to a worker.
fn keeps_snapshot(session: &mut Session) -> Result<bool> {
    let level = session.run("SHOW transaction_isolation", &[])?;
    Ok(matches!(level.text(0, 0), Some("repeatable read" | "serializable")))
}

/// Whether any node of a plan has such a text under this key.
fn has_field(plan: &Value, key: &str, is_wanted: &dyn Fn(&str) -> bool) -> bool {
    let within = |part| has_field(part, key, is_wanted);
    match plan {
        Value::Array(parts) => parts.iter().any(within),
        Value::Object(fields) => {
            plan[key].as_str().is_some_and(is_wanted) || fields.values().any(within)
        }
        _ => false,
    }
}
