function [k, y] = capital(alpha, rate)
k = fzero(@(k) alpha*k^(alpha - 1) - rate, [1 100], optimset('TolX', 1e-14));
y = k^alpha;
