#!/usr/bin/env bash
# The three-well example of arXiv:2502.07908, from simulation to a predicted response.
# Usage: demo.sh FOLDER, with ruelle on the PATH. The files stay in FOLDER.
set -euo pipefail
mkdir -p "$1"
cd "$1"

# Let Open MPI start two ranks as root, on a single core, and without ssh.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_plm=isolated OMPI_MCA_pml=ob1

explain() {
    printf '\n# %s\n' "$*"
}

ruelle() {
    echo "\$ mpirun -np 2 ruelle $*"
    mpirun -np 2 ruelle "$@" </dev/null
}

explain "A particle diffuses among three wells. Sample it as it is, and pushed right and left."
ruelle simulate three-well --grid 25 --samples 20000 -o counts.npz --centres cells.csv
ruelle simulate three-well --grid 25 --samples 20000 --push=0.05,0 -o right.npz
ruelle simulate three-well --grid 25 --samples 20000 --push=-0.05,0 -o left.npz

explain "Make a Markov model of each run, and a perturbation of their difference."
ruelle build --counts counts.npz -o model.h5
ruelle build --counts right.npz -o right.h5 --quiet
ruelle build --counts left.npz -o left.h5 --quiet
ruelle perturb model.h5 --plus right.h5 --minus left.h5 --eps 0.05 -o push.h5

explain "Two modes are slow: hops between the wells. The paper has 0.9917 and 0.9655."
ruelle modes model.h5 -k 4

explain "How the mean position depends on a constant push, order by order."
ruelle sensitivity model.h5 -m push.h5 -O cells.csv --order 3

explain "Now a push that swings once in 400 steps: forcing.txt holds sin(2 pi n / 400)."
echo "# (Sampling noise in rare transitions makes a few entries negative, and Ruelle warns of it.)"
LC_ALL=C awk 'BEGIN { for (n = 0; n < 400; n++) print sin(8 * atan2(1, 1) * n / 400) }' >forcing.txt
ruelle response model.h5 -m push.h5 -f forcing.txt -O cells.csv --order 3 --eps 0.1 --exact \
    -o response.csv

explain "The mean of x: predicted to first and to third order, beside the forced chain itself."
LC_ALL=C awk -F, '
    NR == 1 {
        for (i = 1; i <= NF; i++) at[$i] = i
        printf "%6s %12s %12s %12s\n", "step", "order 1", "orders 1-3", "exact"
    }
    NR == 2 { mean = $at["x.total"] }
    NR > 1 && $1 % 40 == 0 {
        linear = mean + 0.1 * $at["x.order1"]
        printf "%6d %12.6f %12.6f %12.6f\n", $1, linear, $at["x.total"], $at["x.exact"]
    }' response.csv

explain "All of these files are in $PWD."
