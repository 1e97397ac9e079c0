//! Tables as Markdown and LaTeX, in which labels stay text.

use crate::Table;
use crate::table::rounded;

/// A table with more rows than this is allowed to break across pages.
const ROWS_OF_PAGE: usize = 45;

fn number(x: f64) -> String {
    if x.is_nan() { String::new() } else { rounded(x) }
}

fn markdown(text: &str) -> String {
    let escape = |c: char| match c {
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' => format!("\\{c}"),
        '&' | '<' | '>' => crate::html::escaped(&c.to_string()),
        _ if c.is_control() => " ".into(),
        _ => c.into(),
    };
    text.chars().map(escape).collect()
}

fn latex(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        // At the start of a row, these would be read as part of the line break before.
        '[' | '*' => format!("{{{c}}}"),
        _ if c.is_control() => " ".into(),
        _ => c.into(),
    };
    text.chars().map(escape).collect()
}

fn latex_number(x: f64) -> String {
    match number(x).replace("inf", "\\infty") {
        text if text.is_empty() => text,
        text => text
            .split_once('e')
            .map_or(format!("${text}$"), |(digits, power)| format!("${digits} \\times 10^{{{power}}}$")),
    }
}

impl Table {
    /// The table as Markdown, with four significant digits.
    pub fn to_markdown(&self) -> String {
        let mut rows = self.cells(markdown, number);
        rows.insert(
            1,
            (0..self.header.len()).map(|j| if j < self.labels() { "---" } else { "--:" }.into()).collect(),
        );
        rows.iter().map(|row| format!("| {} |\n", row.join(" | "))).collect()
    }

    /// The table as LaTeX, with four significant digits. It needs the package `booktabs`, and
    /// above 45 rows `longtable`.
    pub fn to_latex(&self) -> String {
        let rows: Vec<String> =
            self.cells(latex, latex_number).iter().map(|row| row.join(" & ") + " \\\\\n").collect();
        let (kind, repeat) =
            if rows.len() > ROWS_OF_PAGE + 1 { ("longtable", "\\endhead\n") } else { ("tabular", "") };
        let columns = "l".repeat(self.labels()) + &"r".repeat(self.header.len() - self.labels());
        let (header, body) = (&rows[0], rows[1..].concat());
        format!(
            "\\begin{{{kind}}}{{{columns}}}\n\\toprule\n{header}\\midrule\n{repeat}{body}\\bottomrule\n\\end{{{kind}}}\n"
        )
    }
}
