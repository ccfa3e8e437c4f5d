"""Rebuild the CSV files in dynare/ by running Dynare under Octave: ``python regenerate.py``.

The stored files come from Dynare 5.3. Set DYNARE_PATH if its matlab folder is not where Debian puts it.
"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent / "dynare"
DYNARE = os.environ.get("DYNARE_PATH", "/usr/lib/dynare/matlab")

RESPONSES = r"""
stoch_simul(order=1, irf=16, irf_plot_threshold=0, nograph, nomoments, noprint);
verbatim;
names_ = M_.endo_names(1:M_.orig_endo_nbr);
file_ = fopen('irf.csv', 'w');
fprintf(file_, 'shock,step%s\n', sprintf(',%s', names_{:}));
for shock_ = M_.exo_names'
  for step_ = 1:16
    row_ = cellfun(@(name) oo_.irfs.([name '_' shock_{1}])(step_), names_);
    fprintf(file_, '%s,%d%s\n', shock_{1}, step_, sprintf(',%.10g', round(row_*1e12)/1e12 + 0));
  end
end
fclose(file_);
end;
"""
SMOOTHER = r"""
calib_smoother(datafile='observed.m');
verbatim;
paths_ = cellfun(@(name) oo_.SmoothedVariables.(name), names_', 'UniformOutput', false);
shocks_ = cellfun(@(name) oo_.SmoothedShocks.(name), M_.exo_names', 'UniformOutput', false);
file_ = fopen('smoothed.csv', 'w');
fprintf(file_, '%s\n', strjoin([names_; M_.exo_names]', ','));
fclose(file_);
dlmwrite('smoothed.csv', [paths_{:} shocks_{:}], '-append', 'precision', 10);
end;
"""


def main():
    data = simulated_data()
    data.to_csv(FOLDER / "noisy_data.csv")
    for model in sorted(FOLDER.glob("*.mod")):
        with tempfile.TemporaryDirectory() as scratch:
            work = shutil.copytree(FOLDER, Path(scratch) / "work")
            (work / "observed.m").write_text("".join(f"{name} = {data[name].tolist()}';\n" for name in data))
            commands = RESPONSES + (SMOOTHER if model.stem == "noisy" else "")
            (work / model.name).write_text(model.read_text() + commands)
            script = f"addpath {DYNARE}; dynare {model.name} nolog"
            subprocess.run(["octave", "--no-gui", "--quiet", "--eval", script], cwd=work, check=True)
            for table in ("irf", "smoothed"):
                if (work / f"{table}.csv").exists():
                    shutil.copy(work / f"{table}.csv", FOLDER / f"{model.stem}_{table}.csv")


def simulated_data():
    """Autoregressions around the model's means, with a hole and a ragged edge."""
    values = np.random.default_rng(1).normal(scale=0.6, size=(24, 3))
    for t in range(1, len(values)):
        values[t] += 0.7 * values[t - 1]
    values += [0, 2, 3.5]
    values[7, 1] = values[-1, 0] = np.nan
    periods = pd.period_range("2015Q1", periods=len(values), freq="Q", name="period")
    return pd.DataFrame(values.round(3), index=periods, columns=["gap", "pi", "rate"])


if __name__ == "__main__":
    main()
