//! Tables with a row for each module, and figures that sum up each column.

use crate::table::{Table, geometric_mean};

/// What a table's row is about.
pub(super) trait Named {
    fn name(&self) -> &'static str;
}

type Value<'a, R> = Box<dyn Fn(&R) -> Option<f64> + 'a>;

pub(super) struct Column<'a, R> {
    title: String,
    decimals: usize,
    /// Whether the highest value is the worst, and worth naming.
    is_judged: bool,
    value: Value<'a, R>,
}

/// `value` may give an `Option`, where a module has no such figure.
pub(super) fn column<'a, R, V: Into<Option<f64>>>(
    title: impl ToString,
    decimals: usize,
    value: impl Fn(&R) -> V + 'a,
) -> Column<'a, R> {
    Column {
        title: title.to_string(),
        decimals,
        is_judged: false,
        value: Box::new(move |row| value(row).into()),
    }
}

impl<R> Column<'_, R> {
    pub fn judged(self) -> Self {
        Self { is_judged: true, ..self }
    }

    fn cell(&self, value: Option<f64>) -> String {
        value.map_or(String::new(), |value| format!("{value:.*}", self.decimals))
    }
}

pub(super) struct Summary {
    pub count: usize,
    pub mean: f64,
    pub highest: f64,
    pub highest_in: &'static str,
}

impl Summary {
    /// Over the rows that have a value, if any has.
    pub fn of<'a, R: Named + 'a>(
        rows: impl IntoIterator<Item = &'a R>,
        value: impl Fn(&R) -> Option<f64>,
    ) -> Option<Self> {
        let values: Vec<_> = rows.into_iter().filter_map(|row| Some((value(row)?, row.name()))).collect();
        let &(highest, highest_in) = values.iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let mean = geometric_mean(values.iter().map(|each| each.0));
        Some(Self { count: values.len(), mean, highest, highest_in })
    }
}

/// Leaves out a column that is empty, and prints nothing if all are.
pub(super) fn print_table<R: Named>(caption: &str, rows: &[R], columns: &[Column<'_, R>]) {
    if let Some(table) = table(rows, columns) {
        println!("{caption}:\n\n{table}");
    }
}

fn table<R: Named>(rows: &[R], columns: &[Column<'_, R>]) -> Option<Table> {
    let columns: Vec<_> = columns.iter().filter_map(|c| Some((c, Summary::of(rows, &c.value)?))).collect();
    columns.first()?;
    let mut table = Table::new(["Module"].into_iter().chain(columns.iter().map(|(c, _)| &*c.title)));
    for row in rows {
        table.row(row.name(), columns.iter().map(|(c, _)| c.cell((c.value)(row))));
    }
    table.row("geometric mean", columns.iter().map(|(c, summary)| c.cell(Some(summary.mean))));
    if columns.iter().any(|(c, _)| c.is_judged) {
        let worst = || columns.iter().map(|(c, summary)| (c, c.is_judged.then_some(summary)));
        table.row("worst", worst().map(|(c, summary)| c.cell(summary.map(|s| s.highest))));
        table.row("which is", worst().map(|(_, summary)| summary.map_or("", |s| s.highest_in).to_owned()));
    }
    Some(table)
}

#[cfg(test)]
mod tests {
    use super::*;

    type Row = (&'static str, Option<f64>);

    impl Named for Row {
        fn name(&self) -> &'static str {
            self.0
        }
    }

    #[test]
    fn what_was_not_measured_counts_for_nothing() {
        let rows = [("a", Some(8.0)), ("b", None), ("c", Some(2.0))];
        let columns = [column("x", 1, |row: &Row| row.1).judged(), column("y", 1, |_: &Row| None)];
        let expected = "| Module         |   x |\n|----------------|----:|\n| a              | 8.0 |\n\
                        | b              |     |\n| c              | 2.0 |\n| geometric mean | 4.0 |\n\
                        | worst          | 8.0 |\n| which is       |   a |\n";
        assert_eq!(table(&rows, &columns).unwrap().to_string(), expected);
        assert!(table(&rows, &columns[1..]).is_none());
    }
}
