% The built-in functions that are short in MATLAB itself. Written so, they can be traced.

% Kinds of values

function r = ischar(x), r = __is(x, 'char');
function r = iscell(x), r = __is(x, 'cell');
function r = isstruct(x), r = __is(x, 'struct');
function r = islogical(x), r = __is(x, 'logical');
function r = isnumeric(x), r = __is(x, 'double');
function r = isa(x, kind), r = __is(x, kind) || (isnumeric(x) && any(strcmp(kind, {'numeric', 'float'})));
function r = __is(x, kind), r = strcmp(class(x), kind);
function r = iscellstr(x), r = iscell(x) && all(cellfun(@ischar, x(:)));
function r = isscalar(x), r = numel(x) == 1;
function r = isvector(x), r = any(size(x) == 1);
function r = isrow(x), r = size(x, 1) == 1;
function r = iscolumn(x), r = size(x, 2) == 1;
function r = isnan(x), r = x ~= x;
function r = isinf(x), r = abs(x) == Inf;
function r = isfinite(x), r = abs(x) < Inf;
% The comparison makes a trace hold only where the numbers are real.
function r = imag(x), r = __imaginary(x) + 0 * (x ~= x);
function r = isreal(x), r = ~any(imag(x(:)));
function r = logical(x), r = x | false;
function r = isoctave(), r = false;

% Shapes

function r = ndims(x), r = numel(size(x));
function r = rows(x), r = size(x, 1);
function r = columns(x), r = size(x, 2);
function x = squeeze(x)
function r = transpose(x), r = x';
function r = fliplr(x), r = x(:, end:-1:1);
function r = flipud(x), r = x(end:-1:1, :);
function r = repmat(x, m, n)
  if nargin == 2, n = m(end); m = m(1); end
  i = (1:size(x, 1))' * ones(1, m); j = (1:size(x, 2))' * ones(1, n);
  r = x(i(:), j(:));
function r = cat(dimension, varargin)
  if dimension > 2, __unsupported('an array of more than two dimensions'); end
  if dimension == 1, r = vertcat(varargin{:}); else, r = horzcat(varargin{:}); end
function r = linspace(a, b, n)
  if nargin == 2, n = 100; end
  r = [a + (0:n - 2) * (b - a) / (n - 1), b];
function r = diag(x)
  if isvector(x)
    r = zeros(numel(x)); r(1:numel(x) + 1:end) = x;
  else
    r = x((0:min(size(x)) - 1)' * (size(x, 1) + 1) + 1);
  end
function x = tril(x, k)
  if nargin == 1, k = 0; end
  x((1:size(x, 2)) - (1:size(x, 1))' > k) = 0;
function r = triu(x, k)
  if nargin == 1, k = 0; end
  r = tril(x', -k)';
function r = blkdiag(varargin)
  r = [];
  for x = varargin, r(end + (1:size(x{1}, 1)), end + (1:size(x{1}, 2))) = x{1}; end
function r = kron(a, b)
  i = ones(size(b, 1), 1) * (1:size(a, 1)); j = ones(size(b, 2), 1) * (1:size(a, 2));
  r = a(i(:), j(:)) .* repmat(b, size(a));

% Elements

function r = ln(x), r = log(x);
function r = log2(x), r = log(x) / log(2);
function r = ceil(x), r = -floor(-x);
function r = fix(x), r = sign(x) .* floor(abs(x));
function r = mod(x, y), r = x - floor(x ./ (y + (y == 0))) .* y;
function r = rem(x, y), r = x - fix(x ./ y) .* y;
function r = power(x, y), r = x .^ y;
function r = times(x, y), r = x .* y;
function r = plus(x, y), r = x + y;
function r = minus(x, y), r = x - y;
function r = rdivide(x, y), r = x ./ y;
function r = bsxfun(f, x, y), r = f(x, y);
function r = not(x), r = ~x;
function r = and(x, y), r = x & y;
function r = or(x, y), r = x | y;
function r = xor(x, y), r = logical(x) ~= logical(y);
function r = factorial(n), r = round(gamma(n + 1));
function r = erfinv(x), r = erfcinv(1 - x);
function r = polyval(p, x)
  r = zeros(size(x));
  for c = p(:)', r = r .* x + c; end

% Distributions

function [mu, sigma] = __standard(mu, sigma)
  if nargin < 1, mu = 0; end
  if nargin < 2, sigma = 1; end
function r = normcdf(x, varargin)
  [mu, sigma] = __standard(varargin{:}); r = 0.5 * erfc((mu - x) ./ sigma / sqrt(2));
function r = normpdf(x, varargin)
  [mu, sigma] = __standard(varargin{:}); r = exp(-0.5 * ((x - mu) ./ sigma) .^ 2) ./ sigma / sqrt(2 * pi);
function r = norminv(p, varargin)
  [mu, sigma] = __standard(varargin{:}); r = mu - sigma .* sqrt(2) .* erfcinv(2 * p);
function r = logncdf(x, varargin), r = normcdf(log(max(x, 0)), varargin{:});
function r = lognpdf(x, varargin), x = max(x, realmin); r = normpdf(log(x), varargin{:}) ./ x;
function r = logninv(p, varargin), r = exp(norminv(p, varargin{:}));

% Reductions

function r = any(x, varargin), r = sum(x ~= 0 & x == x, varargin{:}) > 0;
function r = all(x, varargin), r = sum(x == 0, varargin{:}) == 0;
function r = nnz(x), r = sum(x(:) ~= 0);
function r = mean(x, varargin), r = sum(x, varargin{:}) ./ sum(ones(size(x)), varargin{:});
function r = nanmean(x, varargin)
  there = x == x; x(~there) = 0; r = sum(x, varargin{:}) ./ sum(there, varargin{:});
% Unlike `mean`, Dynare's `demean` skips missing values.
function r = demean(x), r = x - nanmean(x);
function r = var(x, w, varargin)
  if nargin < 2 || isempty(w), w = 0; end
  if ~isscalar(w), __unsupported('a variance with weights'); end
  r = sum((x - mean(x, varargin{:})) .^ 2, varargin{:}) ./ max(sum(ones(size(x)), varargin{:}) - 1 + w, 1);
function r = std(varargin), r = sqrt(var(varargin{:}));
function r = median(x)
  if isrow(x), x = x'; end
  x = sort(x); n = size(x, 1);
  r = (x(floor((n + 1) / 2), :) + x(ceil((n + 1) / 2), :)) / 2;
  r(isnan(x(n, :))) = NaN;
function r = cov(x, y)
  if nargin == 2, x = [x(:), y(:)]; elseif isrow(x), x = x'; end
  x = x - mean(x, 1); r = x' * x / (size(x, 1) - 1);
function r = corrcoef(varargin)
  r = cov(varargin{:}); s = sqrt(diag(r)); r = r ./ (s * s');
function r = corr(x, y)
  if nargin == 1, y = x; end
  r = corrcoef([x, y]); r = r(1:size(x, 2), size(x, 2) + 1:end);
function x = diff(x, n)
  if nargin == 1, n = 1; end
  for k = 1:n
    if isrow(x), x = x(2:end) - x(1:end - 1); else, x = x(2:end, :) - x(1:end - 1, :); end
  end
function r = detrend(x, kind)
  if nargin == 2 && (isequal(kind, 0) || strcmp(kind, 'constant')), r = x - mean(x); return, end
  if nargin == 2 && ~isequal(kind, 1) && ~strcmp(kind, 'linear'), __unsupported('such a trend'); end
  if isrow(x), r = detrend(x')'; return, end
  t = [ones(size(x, 1), 1), (1:size(x, 1))']; r = x - t * (t \ x);
function r = dot(x, y)
  if isvector(x), r = sum(x(:) .* y(:)); else, r = sum(x .* y); end
function r = trace(x), r = sum(diag(x));
function r = norm(x, p)
  if nargin == 1, p = 2; end
  if isvector(x), x = x(:); end
  if strcmp(p, 'fro') || (iscolumn(x) && isequal(p, 2)), r = sqrt(sum(x(:) .^ 2));
  elseif isequal(p, Inf) || strcmpi(p, 'inf'), r = max(sum(abs(x), 2));
  elseif isequal(p, 1), r = max(sum(abs(x), 1));
  elseif isequal(p, 2), r = sqrt(max(eig(x' * x)));
  else, __unsupported('such a norm');
  end

% Matrices

function r = inv(x)
  if size(x, 1) ~= size(x, 2), __unsupported('the inverse of a matrix that is not square'); end
  r = x \ eye(size(x));
% Solves a traced system. A pivot yields only to a far larger one, so that the trace holds widely.
function x = __eliminate(a, b)
  n = size(a, 1); a = [a, b];
  for k = 1:n
    for i = k + 1:n
      if abs(a(i, k)) > 10 * abs(a(k, k)), a([k, i], :) = a([i, k], :); end
    end
    if a(k, k) == 0, __unsupported('solving with a singular matrix'); end
    for i = k + 1:n, a(i, k + 1:end) = a(i, k + 1:end) - a(i, k) / a(k, k) * a(k, k + 1:end); end
  end
  x = a(:, n + 1:end);
  for k = n:-1:1
    for i = k + 1:n, x(k, :) = x(k, :) - a(k, i) * x(i, :); end
    x(k, :) = x(k, :) / a(k, k);
  end
function r = rcond(x)
  r = 0;
  if det(x) ~= 0, r = 1 / (norm(x, 1) * norm(inv(x), 1)); end
function r = mpower(x, n)
  if ~isscalar(n) || n ~= floor(n), __unsupported('a power of a matrix that is not whole'); end
  if n < 0, x = inv(x); end
  r = eye(size(x));
  for k = 1:abs(n), r = r * x; end
function r = chol(x, side)
  if nargin == 2 && strcmpi(side, 'lower'), r = chol(x')'; return, end
  r = zeros(size(x));
  for k = 1:size(x, 1)
    row = x(k, k:end) - r(:, k)' * r(:, k:end);
    if ~(row(1) > 0), __unsupported('`chol` of a matrix that is not positive definite'); end
    r(k, k:end) = row / sqrt(row(1));
  end
% A line or a parabola is solved by its formula, which can be traced.
function r = roots(p)
  p = p(find(p, 1):end);
  if numel(p) == 2, r = -p(2) / p(1); return, end
  if numel(p) > 3 && p(end) == 0, r = roots(p(1:end - 1)); r = [r; 0]; return, end
  if numel(p) ~= 3 || p(2) ^ 2 < 4 * p(1) * p(3), r = __roots(p); return, end
  q = -(p(2) + (2 * (p(2) > 0) - 1) * sqrt(p(2) ^ 2 - 4 * p(1) * p(3))) / 2;
  r = [q / p(1); p(3) / (q + (q == 0))];

% Searching

function [i, j] = find(x, count, side)
  i = __find(x ~= 0);
  if nargin == 3 && strcmp(side, 'last'), i = i(max(end - count + 1, 1):end);
  elseif nargin > 1, i = i(1:min(count, end));
  end
  if nargout == 2, j = ceil(i / size(x, 1)); i = i - (j - 1) * size(x, 1); end
function [r, place] = ismember(x, set)
  if ischar(x) && iscell(set), x = {x}; end
  place = zeros(size(x));
  for k = 1:numel(x)
    if iscell(x), found = find(strcmp(x{k}, set), 1); else, found = find(set == x(k), 1); end
    if ~isempty(found), place(k) = found; end
  end
  r = place > 0;
function r = unique(x)
  r = sort(x(:)); r(find(r(2:end) == r(1:end - 1))) = [];
  if isrow(x), r = r'; end
function r = setdiff(x, y), r = unique(x(~ismember(x, y)));

% Cells and structs

function varargout = deal(varargin)
  varargout = varargin;
  if nargin == 1, varargout = repmat(varargin, 1, nargout); end
function r = getfield(s, name), r = s.(name);
function s = setfield(s, name, x), s.(name) = x;
function r = struct2cell(s), r = cellfun(@(name) s.(name), fieldnames(s), 'UniformOutput', false);
function r = num2cell(x)
  r = cell(size(x));
  for k = 1:numel(x), r{k} = x(k); end
function r = cell2mat(c)
  r = [];
  for k = 1:size(c, 1), r = [r; c{k, :}]; end
function r = arrayfun(f, x, varargin), r = cellfun(f, num2cell(x), varargin{:});
function r = cellfun(f, c, option, uniform)
  if nargin > 2 && ~strcmpi(option, 'UniformOutput'), __unsupported('mapping several arrays'); end
  r = cell(size(c));
  for k = 1:numel(c), r{k} = feval(f, c{k}); end
  if nargin == 2 || uniform, r = reshape([r{:}], size(c)); end

% Texts

function r = strcat(varargin)
  count = 0;
  for x = varargin
    if iscell(x{1}) && numel(x{1}) > count, count = numel(x{1}); shape = size(x{1}); end
  end
  r = repmat({''}, max(count, 1), 1);
  for x = varargin
    if ~iscell(x{1}) && size(x{1}, 1) > 1, __unsupported('`strcat` of several rows'); end
    if iscell(x{1}), part = x{1}; else, part = {deblank(x{1})}; end
    for k = 1:numel(r), r{k} = [r{k}, part{min(k, end)}]; end
  end
  if count == 0, r = r{1}; else, r = reshape(r, shape); end
function r = strjoin(parts, separator)
  if nargin == 1, separator = ' '; end
  r = '';
  for k = 1:numel(parts), r = [r, repmat(sprintf(separator), 1, k > 1), parts{k}]; end
function r = strncmp(a, b, n)
  if iscell(a), r = cellfun(@(one) strncmp(one, b, n), a);
  elseif iscell(b), r = strncmp(b, a, n);
  else, r = min(numel(a), numel(b)) >= n && strcmp(a(1:n), b(1:n));
  end
function r = str2num(text), r = eval(['[' text ']']);
function r = blanks(n), r = repmat(' ', 1, n);
function r = filesep(), r = '/';
function r = fullfile(varargin), r = strjoin(varargin, '/');
function assert(condition, varargin)
  if nargin == 1, varargin = {'an assertion fails'}; end
  if ~all(condition(:)), error(varargin{:}); end

% Dynare's own

function k = __parameter(name)
  global M_
  k = strmatch(name, M_.param_names, 'exact');
  if isempty(k), error('`%s` is not a parameter', char(name)); end
function set_param_value(name, value)
  global M_
  M_.params(__parameter(name)) = value;
function r = get_param_by_name(name)
  global M_
  r = M_.params(__parameter(name));
function datatomfile(file, chosen, names)
  global M_ oo_
  if nargin < 2 || isempty(chosen), chosen = M_.endo_names; end
  chosen = cellstr(chosen);
  if nargin < 3 || isempty(names), names = chosen; end
  for k = 1:numel(chosen)
    series.(names{k}) = oo_.endo_simul(strmatch(chosen{k}, M_.endo_names, 'exact'), :)';
  end
  __keep([strrep(file, '.m', '') '.m'], series);
% The variables that Dynare adds are not shown to MATLAB code.
function ys = add_auxiliary_variables_to_steadystate(ys, varargin)
% Only supported functions can be called, whatever the licence.
function r = user_has_matlab_license(name), r = true;
function r = matlab_ver_less_than(version), r = false;
