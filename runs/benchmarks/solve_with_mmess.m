% usage: octave-cli solve_with_mmess.m MMESS_FOLDER SYSTEM.mat radi|ek TOL
%        octave-cli solve_with_mmess.m MMESS_FOLDER SYSTEM.mat balanced TOL ORDER
%
% Solves the control equation with M-M.E.S.S. and writes Z.mat, or reduces the system and writes model.mat. Prints the time.
% The settings are the fastest that were found for it.
1;

% (A + shift E) \ rhs for a symmetric pencil, in the signature of M-M.E.S.S.'s sol_ApE. With the signs turned the
% diagonal is positive, which Octave needs before it will try Cholesky in place of LU.
function solution = solve_definite(equation, ~, ~, shift, ~, rhs, rhs_operation)
  if rhs_operation == 'T'
    rhs = rhs';
  end
  solution = -((-(equation.A_ + shift * equation.E_)) \ rhs);
end

% Columns are dropped at eps, since the default, n eps, can spoil the residual.
function [Z, seconds] = by_radi(equation, settings, symmetric, tolerance)
  [operations, settings] = operatormanager(settings, 'default');
  if symmetric
    operations.sol_ApE = @solve_definite;
  end
  settings.shifts.method = 'gen-ham-opti';
  settings.shifts.history = 2 * rows(equation.C);
  settings.radi.res_tol = tolerance;
  settings.radi.rel_diff_tol = 0;
  settings.radi.trunc_tol = eps;
  settings.radi.maxiter = 500;
  settings.radi.compute_sol_fac = true;
  settings.radi.get_ZZt = true;
  settings.radi.info = 0;

  timer = tic();
  Z = mess_lrradi(equation, settings, operations).Z;
  seconds = toc(timer);
end

function [Z, seconds] = by_extended_krylov(equation, settings, symmetric, tolerance)
  [operations, settings] = operatormanager(settings, 'state_space_transformed_default');
  settings.KSM.type_eqn = 'CARE';
  settings.KSM.space = 'EK';
  settings.KSM.symmetric = symmetric;
  settings.KSM.res_tol = tolerance;
  settings.KSM.trunc_tol = eps;
  settings.KSM.trunc_info = 1;  % without it, nothing is truncated
  settings.KSM.maxiter = 200;
  settings.KSM.comp_res = 5;  % a projected solve at every fifth step
  settings.KSM.explicit_proj = false;
  settings.KSM.projection.meth = 'mess_dense_nm';
  settings.KSM.info = 0;

  timer = tic();
  result = mess_KSM(equation, settings, operations);
  seconds = toc(timer);
  Z = result.Z * diag(sqrt(max(diag(result.D), 0)));  % from X = Z D Z'
end

function [A, B, C, seconds] = by_balanced_truncation(equation, settings, symmetric, tolerance, order)
  [operations, settings] = operatormanager(settings, 'default');
  if symmetric
    operations.sol_ApE = @solve_definite;
  end
  settings.adi = struct('res_tol', tolerance, 'rel_diff_tol', 0, 'maxiter', 500, 'info', 0);
  settings.bt = struct('tol', 0, 'max_ord', order, 'info', 0);

  timer = tic();
  [~, A, B, C] = mess_balanced_truncation(equation, settings, operations);
  seconds = toc(timer);
end

[mmess_folder, system_file, method, tolerance] = argv(){1:4};
working_folder = pwd();
cd(mmess_folder);
mess_path();
cd(working_folder);
warning('off', 'MESS:control_data');
svd_driver('gesdd');

model = load(system_file);
equation.type = 'T';
equation.A_ = model.A;
equation.B = model.B;
equation.C = model.C;
equation.haveE = isfield(model, 'E');
symmetric = issymmetric(model.A);
if equation.haveE
  equation.E_ = model.E;
  symmetric = symmetric && issymmetric(model.E);
end
settings.norm = 'fro';
settings.LDL_T = false;

if strcmp(method, 'balanced')
  [A, B, C, seconds] = by_balanced_truncation(equation, settings, symmetric, str2double(tolerance), str2double(argv(){5}));
  save('-v6', 'model.mat', 'A', 'B', 'C');
else
  solvers = struct('radi', @by_radi, 'ek', @by_extended_krylov);
  [Z, seconds] = solvers.(method)(equation, settings, symmetric, str2double(tolerance));
  save('-v6', 'Z.mat', 'Z');
end
printf('\nsolve_seconds %.6f\n', seconds);
