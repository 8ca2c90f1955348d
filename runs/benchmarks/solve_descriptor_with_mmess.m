% usage: octave-cli solve_descriptor_with_mmess.m MMESS_FOLDER SYSTEM.mat TOL
%
% Solves the control equation of a descriptor system with M-M.E.S.S.'s RADI, writes Z.mat, and prints the time of the solve.
% The peer is spared the reordering, the search for a stabilizing gain, and the compression of Z. From a gain K0 it can only
% compute the gain, which then takes the place of Z in the file.
[mmess_folder, system_file, tolerance] = argv(){:};
working_folder = pwd();
cd(mmess_folder);
mess_path();
cd(working_folder);
warning('off', 'all');

model = load(system_file);
is_differential = full(any(model.E, 2));
differential = find(is_differential);
algebraic = find(~is_differential);
sorted = [differential; algebraic];
if nnz(model.A(algebraic, algebraic))
  [kind, ports] = deal('dae_1', sorted);
else
  [kind, ports] = deal('dae_2', differential);
end

equation.type = 'T';
equation.haveE = true;
equation.manifold_dim = numel(differential);
equation.A_ = model.A(sorted, sorted);
equation.E_ = model.E(sorted, sorted);
equation.B = model.B(ports, :);
equation.C = model.C(:, ports);

settings.norm = 'fro';
settings.LDL_T = false;
[operations, settings] = operatormanager(settings, kind);
settings.shifts.method = 'gen-ham-opti';
settings.shifts.history = 6 * rows(model.C);
settings.shifts.num_desired = 6;
settings.radi.res_tol = str2double(tolerance);
settings.radi.rel_diff_tol = 0;
settings.radi.maxiter = 500;
settings.radi.compute_sol_fac = true;
settings.radi.get_ZZt = false;
settings.radi.info = 0;
if isfield(model, 'K0')
  settings.radi.K0 = model.K0(:, differential);
end

timer = tic();
result = mess_lrradi(equation, settings, operations);
printf('\nsolve_seconds %.6f\n', toc(timer));

if isfield(model, 'K0')
  K = result.K;
  save('-v6', 'Z.mat', 'K');
else
  Z = zeros(rows(model.A), columns(result.Z));
  Z(differential, :) = result.Z / chol(full(result.Y));
  save('-v6', 'Z.mat', 'Z');
end
