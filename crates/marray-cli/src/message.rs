//! Words an error, with the flag that would get past it.

use marray_client::{ClientError, Remedy};

pub fn of(error: &anyhow::Error) -> String {
    let cause = error.downcast_ref::<ClientError>().map(ClientError::root);
    if let Some(ClientError::Engine(marray::Error::InDoubt { cure, .. })) = cause {
        return format!("{error}\nHINT: {cure}");
    }
    let remedy = cause.and_then(ClientError::remedy);
    let Some(remedy) = remedy else { return format!("{error:#}") };
    match remedy {
        Remedy::ChooseColumn => format!("{error}: choose one with --column"),
        Remedy::SplitName { schema, table } => {
            format!("{error}: for one in that schema, give --schema {schema} --table {table}")
        }
        Remedy::ChooseRow => format!("{error}: choose one with --where COLUMN=VALUE"),
        Remedy::JoinUnchecked => format!("{error}: --unchecked joins them all the same"),
        Remedy::ReplaceSteps => format!("{error}: --replace replaces it"),
        Remedy::Combine => {
            format!("{error}: load it as a row of its own, and join the rows with md_combine")
        }
        Remedy::Mosaic => format!("{error}, for which there is --mosaic"),
        Remedy::Overwrite => format!("{error}: --overwrite replaces it"),
        Remedy::NameFormat { known } => {
            format!("{error}: give --format with one of {}", known.join(", "))
        }
        Remedy::GiveNodata => format!("{error}: give a value for them with -o nodata=VALUE"),
    }
}
