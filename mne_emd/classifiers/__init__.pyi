from ._hmm import HMMClassifier
from ._levenberg_marquardt import LevenbergMarquardtClassifier
from ._svm import GridSearchSVC, leave_one_out_svc
from ._wilks import WilksLambdaSelector

__all__ = [
    "GridSearchSVC",
    "HMMClassifier",
    "LevenbergMarquardtClassifier",
    "WilksLambdaSelector",
    "leave_one_out_svc",
]
